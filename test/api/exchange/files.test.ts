import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, test } from 'vitest';
import { MAX_UPLOAD_BYTES } from '../../../src/services/attachments/attachments.js';
import { lockRecord } from '../../../src/services/core/locks.js';
import { deleteExpiredFiles } from '../../../src/services/files/store.js';
import { writeValues } from '../../../src/services/forms/write-values.js';
import { values } from '../../support/client.js';
import { expectNoChanges, expectForbidden, expectUserError, lastAudit } from '../../support/expectations.js';
import { attach, download, produce, upload } from '../../support/files.js';
import { trialForFile } from '../../support/trial.js';
import { eventually } from '../../support/waiting.js';

const trial = await trialForFile();
const crc = trial.as('site-crc');
const { id: environmentId, participants } = await crc.environment('id participants { nodes { id } }');
const casebooks = await Promise.all(participants.nodes.map(({ id }) => crc.casebook(id)));
const participant = casebooks.find((each) =>
  each.form('ADVERSE_EVENT')?.allowedActions.includes('FORM_EDIT'),
);
const formId = participant.form('ADVERSE_EVENT').id;
const reasonForChange = 'The report arrived.';
const attachReport = (body, input = {}) => attach(crc, formId, 'REPORT', body, { reasonForChange, ...input });
const stageUpload = async () => (await (await upload(crc, formId, 'REPORT', 'text')).json()).upload;
const currentReportItem = async () =>
  (await crc.node(formId, 'items { oid value file { url } }')).items.find(({ oid }) => oid === 'REPORT');
const idOf = (file) => file.url.split('/').at(-1);

describe("an item's file", () => {
  test('comes back whole, with safe headers, and is stored encrypted and audited', async () => {
    const bytes = Buffer.concat([Buffer.from('discharge letter'), randomBytes(1_300_000)]);
    const name = 'Отчёт "1"; x.pdf';
    const { file, value } = await attachReport(bytes, {
      name,
      headers: { 'content-type': 'application/pdf' },
    });
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    expect(file).toMatchObject({ name, size: bytes.length, sha256, expiresAt: null });
    expect(await lastAudit(trial, participant.id, 4)).toContain(
      `site-crc ITEM_VALUE REPORT >${value} (${reasonForChange})`,
    );

    const downloaded = await download(trial.as('site-monitor'), file.url);
    expect(downloaded.bytes.equals(bytes)).toBe(true);
    expect(Object.fromEntries(downloaded.headers)).toMatchObject({
      'content-type': 'application/pdf',
      'content-disposition': `attachment; filename="_____ _1__ x.pdf"; filename*=UTF-8''${encodeURIComponent(name)}`,
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    });
    expect(await lastAudit(trial, participant.id)).toEqual(['site-monitor FILE_DOWNLOADED REPORT >']);
    const chunks = await trial.sql('SELECT sealed_bytes FROM file_chunks WHERE file_id = $1', [idOf(file)]);
    expect(chunks.map((chunk) => chunk.sealed_bytes.includes('discharge'))).toEqual([false, false, false]);
  });

  test('is never served as a page', async () => {
    const { file } = await attachReport('<script></script>', { headers: { 'content-type': 'text/html' } });
    expect((await download(crc, file.url)).headers.get('content-type')).toBe('application/octet-stream');
  });

  test('looks missing to those out of scope, and needs a token', async () => {
    const { file } = await attachReport('text');
    const statusAndBody = async (client, url) => {
      const response = await expectNoChanges(trial, () => client.fetch(url));
      return [response.status, await response.text()];
    };
    const missing = await statusAndBody(crc, `/files/${randomUUID()}`);
    expect(missing[0]).toBe(404);
    expect(await statusAndBody(crc, '/files/nonsense')).toEqual(missing);
    for (const name of ['other-site-crc', 'admin'])
      expect(await statusAndBody(trial.as(name), file.url)).toEqual(missing);
    expect((await statusAndBody(trial.anonymous, file.url))[0]).toBe(401);
    expect((await expectNoChanges(trial, () => crc.fetch(file.url, { method: 'HEAD' }))).status).toBe(200);
  });

  test('can be cleared by formSave but not set, and is kept', async () => {
    const { file, value } = await attachReport('first');
    const save = (text) => ({ formId, values: values({ REPORT: text }), reasonForChange });
    await crc.must('formSave', save(null));
    expect(await currentReportItem()).toMatchObject({ value: null, file: null });
    await expectUserError(
      trial,
      'site-crc',
      'formSave',
      save(value),
      'INVALID',
      'values.0.value',
      'uploaded file',
    );
    expect((await download(crc, file.url)).text).toBe('first');
    for (const statement of ['DELETE FROM files WHERE id', 'DELETE FROM file_chunks WHERE file_id'])
      await expect(trial.sql(`${statement} = $1`, [idOf(file)])).rejects.toThrow('not allowed');
  });

  test('keeps only its name in an import, with a query', async () => {
    const { value } = await attachReport('text');
    await trial.asOperator(async (tx) =>
      writeValues(tx, await lockRecord(tx, 'Form', formId), [{ oid: 'REPORT', value }], {
        lenient: true,
        reasonForChange,
      }),
    );
    expect(await currentReportItem()).toMatchObject({ value: 'report.txt', file: null });
    expect(await trial.sql(`SELECT status FROM data_queries WHERE item_oid = 'REPORT'`)).toEqual([
      { status: 'NEW' },
    ]);
  });

  test('fails to download, with a log entry, if its stored bytes were altered', async () => {
    const { file } = await attachReport('text');
    await trial.sql(`SET LOCAL session_replication_role = replica;
      UPDATE file_chunks SET sealed_bytes = sealed_bytes || 'x' WHERE file_id = '${idOf(file)}'`);
    await expect(download(crc, file.url)).rejects.toThrow();
    await eventually(() => expect(trial.logged.join('')).toContain('a download broke off'));
  });
});

describe('an upload', () => {
  test.each([
    ['site-monitor', 'REPORT', 'text', 403],
    ['other-site-crc', 'REPORT', 'text', 404],
    ['site-crc', 'TERM', 'text', 400],
    ['site-crc', 'REPORT', '', 400],
    ['site-crc', 'REPORT', new FormData(), 415],
  ])('by %s to %s is refused, case %#', async (username, oid, body, status) => {
    expect((await expectNoChanges(trial, () => upload(trial.as(username), formId, oid, body))).status).toBe(
      status,
    );
  });

  test('that is declared too large is refused before it is sent', async () => {
    const headers = { authorization: `Bearer ${await crc.token}`, 'content-length': MAX_UPLOAD_BYTES + 1 };
    const sending = request(`${trial.url}/files?formId=${formId}&itemOid=REPORT`, {
      method: 'POST',
      headers,
    });
    sending.flushHeaders();
    const [response] = await once(sending, 'response');
    sending.destroy();
    expect(response.statusCode).toBe(413);
  });

  test('that grows too large leaves nothing behind', async () => {
    const body = ReadableStream.from([Buffer.alloc(MAX_UPLOAD_BYTES), Buffer.alloc(1)]);
    expect((await expectNoChanges(trial, () => upload(crc, formId, 'REPORT', body))).status).toBe(413);
  });

  test('is attached once, by its owner, under the rules of any other value', async () => {
    await trial.sql(`UPDATE forms SET status = 'COMPLETE' WHERE id = $1`, [formId.split('_')[1]]);
    const input = { formId, itemOid: 'REPORT', upload: await stageUpload(), name: 'a.txt', reasonForChange };
    expect(await download(crc, `/files/${input.upload}`)).toBeNull();
    await expectForbidden(trial, 'site-monitor', 'formFileAttach', input, 'FORM_EDIT', 'FORM_LEVEL_TOO_LOW');
    await expectUserError(trial, 'site-investigator', 'formFileAttach', input, 'INVALID', 'upload');
    for (const [field, value, code = 'INVALID'] of [
      ['reasonForChange', null, 'REASON_REQUIRED'],
      ['expectedVersion', 0, 'VERSION_CONFLICT'],
      ['name', '../a.txt'],
      ['name', 'a\r\nb.txt'],
      ['itemOid', 'TERM'],
      ['row', 2],
      ['upload', 'nonsense'],
    ])
      await expectUserError(trial, 'site-crc', 'formFileAttach', { ...input, [field]: value }, code, field);
    await crc.must('formFileAttach', input);
    await expectUserError(trial, 'site-crc', 'formFileAttach', input, 'INVALID', 'upload');
  });
});

test("a generated file is its requester's alone, is audited, and expires", async () => {
  const file = await produce(crc, 'dataQueriesDownload', { environmentId });
  expect(await download(trial.as('study-data-manager'), file.url)).toBeNull();
  expect(
    await trial.sql(
      'SELECT type, actor_name, new_value FROM audit_entries WHERE subject_id = $1 ORDER BY sequence',
      [idOf(file)],
    ),
  ).toEqual(
    ['FILE_GENERATED', 'FILE_DOWNLOADED'].map((type) => ({
      type,
      actor_name: 'site-crc',
      new_value: 'QUERY_DOWNLOAD',
    })),
  );

  const kept = await attachReport('kept');
  await stageUpload();
  await trial.sql(`UPDATE files SET expires_at = now() - interval '1 second' WHERE expires_at IS NOT NULL`);
  expect(await download(crc, file.url)).toBeNull();
  await deleteExpiredFiles(trial.runtime);
  expect(await trial.sql('SELECT FROM files WHERE expires_at IS NOT NULL')).toEqual([]);
  expect(await crc.node(file.jobId, 'status file { url }')).toEqual({ status: 'SUCCEEDED', file: null });
  expect((await download(crc, kept.file.url)).text).toBe('kept');
});
