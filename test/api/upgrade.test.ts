import { join } from 'node:path';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { load } from '../../src/database/backup/load.js';
import { Database } from '../../src/database/database.js';
import { MIGRATIONS } from '../../src/database/migrations/index.js';
import { verifyAudit } from '../../src/services/audit/verify.js';
import { rewrapKeys, rotateKeys } from '../../src/services/keys/rotate.js';
import { backUp, RELEASED, RELEASED_BACKUP, restore, withBackup } from '../support/backups.js';
import { Client, values } from '../support/client.js';
import { scratchFolder } from '../support/command.js';
import { createDatabase, openTestRuntime, PASSWORD, runSql, SECRET } from '../support/databases.js';
import { download, finished } from '../support/files.js';
import { smtpForFile } from '../support/smtp.js';
import { startTrial } from '../support/trial.js';

const RELEASED_MIGRATIONS = 9;
const smtp = await smtpForFile();

/** The database as the release left it, at its own migrations. */
async function releasedDatabase() {
  const url = await createDatabase(inject('postgresUrl'));
  const db = await Database.connect(url, () => {});
  await withBackup(RELEASED_BACKUP, (backup) => db.transaction((tx) => load(tx, url, backup))).finally(() =>
    db.close(),
  );
  return url;
}

async function rotated(url) {
  const runtime = await openTestRuntime(url);
  onTestFinished(() => runtime.db.close());
  const trail = () =>
    runSql(url, `SELECT * FROM audit_entries WHERE type NOT LIKE 'KEYS%' ORDER BY stream, sequence`);
  const before = await trail();
  await rotateKeys(runtime);
  await runSql(url, `UPDATE keys SET used_from = used_from - interval '1 hour'`);
  await rewrapKeys(runtime, 'the secret in between');
  await expect(openTestRuntime(url)).rejects.toThrow("does not open this database's keys");
  const between = await openTestRuntime(url, undefined, { secret: 'the secret in between' });
  await rewrapKeys(between, SECRET).finally(() => between.db.close());
  expect(await trail()).toEqual(before);
  return url;
}

async function restored(url) {
  const [file, copy] = [join(scratchFolder(), 'backup'), await createDatabase(inject('postgresUrl'))];
  await backUp(url, file);
  expect(await runSql(url, 'SELECT FROM migrations')).toHaveLength(RELEASED_MIGRATIONS);
  await restore(copy, file);
  expect(await runSql(copy, 'SELECT FROM migrations')).toHaveLength(MIGRATIONS.length);
  return copy;
}

async function casebooksFor(crc) {
  const { participants } = await crc.environment(
    'participants { nodes { id label contact { firstName lastName email mobile } } }',
  );
  const casebooks = participants.nodes.map(async ({ id, label, contact }) => {
    const stored = (await crc.casebook(id)).events.flatMap(({ definition, repeat, forms }) =>
      forms.flatMap((form) =>
        (form.items ?? []).map(({ oid, row, value }) => [
          `${definition.oid}.${repeat}.${form.oid}.${oid}.${row}`,
          value,
        ]),
      ),
    );
    return [label, { contact, values: Object.fromEntries(stored.filter(([, value]) => value !== null)) }];
  });
  return Object.fromEntries(await Promise.all(casebooks));
}

describe('what release 0.1.0 stored is whole', () => {
  test.each([
    ['after the migrations', (url) => url, 0],
    ['after a backup, a restore, new keys and a new secret', async (url) => rotated(await restored(url)), 5],
  ])('%s', async (_name, prepare, addedEntries) => {
    const databaseUrl = await prepare(await releasedDatabase());
    const idle = await openTestRuntime(databaseUrl);
    expect(await verifyAudit(idle).finally(() => idle.db.close())).toMatchObject({
      streams: RELEASED.audit.streams,
      entries: RELEASED.audit.entries + addedEntries,
      breaks: [],
    });
    // The fixture's times stand still, and a password expires.
    await runSql(databaseUrl, `UPDATE users SET password_expires_at = now() + interval '1 day'`);
    const trial = await startTrial({ databaseUrl, smtp });
    onTestFinished(() => trial.stop());
    const [crc, manager] = [
      await Client.signIn(trial.url, 'site-crc', PASSWORD),
      trial.as('study-data-manager'),
    ];

    expect(await casebooksFor(crc)).toEqual(RELEASED.casebooks);
    expect((await download(crc, RELEASED.fileUrl)).text).toBe('A letter, kept whole.');
    expect(await manager.node(RELEASED.signedParticipantId, 'signatures { status }')).toEqual({
      signatures: [{ status: 'VALID' }],
    });
    await trial.anonymous.must('participateLogin', { accessCode: RELEASED.accessCode });
    await trial.anonymous.must('login', {
      username: 'site-monitor',
      password: PASSWORD,
      code: RELEASED.recoveryCode,
    });
    expect((await finished(manager, RELEASED.jobId)).status).toBe('SUCCEEDED');
    expect((await smtp.next('newcomer@example.org')).token).toBeDefined();

    // Both rest on keyed hashes that are compared: a query that was closed stays closed, and a synonym is still known.
    await crc.must('formSave', { formId: RELEASED.ruledFormId, values: values({ DIABP: '81' }) });
    expect(await manager.node(RELEASED.ruledFormId, 'dataQueries { status }')).toEqual({
      dataQueries: [{ status: 'CLOSED' }],
    });
    const formId = (await manager.participant('102-003')).form('ADVERSE_EVENT').id;
    await manager.must('formSave', { formId, values: values({ TERM: 'head was throbing' }) });
    const { items } = await trial.as('coder').node(formId, 'items { coding { method } }');
    expect(items).toContainEqual({ coding: { method: 'SYNONYM' } });

    expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
  });
});
