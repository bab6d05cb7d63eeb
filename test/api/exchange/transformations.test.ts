import { describe, expect, onTestFinished, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { download, requestJob } from '../../support/files.js';
import {
  columns,
  waitForImport,
  queueFile,
  saveTransformation,
  transform,
  uploadAndGetId,
} from '../../support/imports.js';
import { expectedActions, PRINTED_COLUMNS } from '../../support/printed-matrix.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const [manager, siteManager, crc] = ['study-data-manager', 'site-data-manager', 'site-crc'].map(trial.as);
const { environmentId, siteIds, visit } = await casebookMaker(trial);
const mapping = {
  participantColumn: 'ID',
  eventOid: 'FOLLOW_UP',
  startDateColumn: 'Day',
  formOid: 'VITALS',
  columns: columns('SYSBP', 'WEIGHT'),
};
const steps = [
  { rename: { column: 'Subject', to: 'ID' } },
  { filter: { column: 'Status', values: ['cancelled'], exclude: true } },
  {
    recode: {
      column: 'Test',
      codes: [
        { from: 'SBP', to: 'SYSBP' },
        { from: 'WT', to: 'WEIGHT' },
      ],
    },
  },
  { parseDate: { column: 'Day', dateOrder: 'MONTH_FIRST', dropTime: true } },
  {
    convert: {
      column: 'Result',
      factor: 0.45359237,
      decimals: 1,
      unit: { column: 'Unit', from: 'lb', to: 'kg' },
    },
  },
  { pivot: { keyColumns: ['ID', 'Day'], nameColumn: 'Test', valueColumn: 'Result' } },
];
const transformationId = await saveTransformation(manager, { environmentId, name: 'Lab', steps, mapping });
const labCsv = (...labels) =>
  [
    'Subject,Day,Test,Result,Unit,Status',
    ...labels.map((label) => `${label},06/01/2026 9:30,SBP,128,mmHg,final`),
    ...labels.map((label) => `${label},06/01/2026 9:35,WT,150,LB,final`),
    ...labels.map((label) => `${label},06/01/2026 9:40,WT,15,LB,cancelled`),
  ].join('\n');

async function queueLabFile({ transformed = false, others = [] } = {}) {
  const ids = await visit('scheduled');
  const { label } = await manager.node(ids.participantId, 'label');
  const queuedFileId = await queueFile(crc, environmentId, labCsv(label, ...others), { transformationId });
  if (transformed) await transform(manager, queuedFileId, transformationId);
  return { ...ids, label, queuedFileId };
}
const reason = 'Wrong batch.';
const auditTrail = async (id) =>
  (
    await trial.sql(
      'SELECT actor_name, new_value FROM audit_entries WHERE subject_id = $1 ORDER BY sequence',
      [id.split('_')[1]],
    )
  ).map((row) => `${row.actor_name} ${row.new_value}`);

test('a long table is transformed, previewed, rejected, restored and imported', async () => {
  const { queuedFileId, label, formId } = await queueLabFile();
  const expectInvalid = (name, input, message) =>
    expectUserError(
      trial,
      'study-data-manager',
      name,
      { queuedFileId, ...input },
      'INVALID',
      'queuedFileId',
      message,
    );
  await expectInvalid('queuedFileImport', {}, 'not been transformed');
  expect((await transform(manager, queuedFileId, transformationId)).status).toBe('SUCCEEDED');
  expect(
    await manager.node(
      queuedFileId,
      'status rowCount preview { line participantLabel startDate values { itemOid value } faults }',
    ),
  ).toEqual({
    status: 'TRANSFORMED',
    rowCount: 1,
    preview: [
      {
        line: 2,
        participantLabel: label,
        startDate: '2026-06-01',
        values: [
          { itemOid: 'SYSBP', value: '128' },
          { itemOid: 'WEIGHT', value: '68.0' },
        ],
        faults: [],
      },
    ],
  });
  await manager.must('queuedFileReject', { queuedFileId, reason });
  await expectInvalid('queuedFileImport', {}, 'rejected');
  await expectInvalid('queuedFileTransform', { transformationId }, 'rejected');
  await manager.must('queuedFileRestore', { queuedFileId, reason });
  const run = async (options) =>
    (await waitForImport(manager, await requestJob(manager, 'queuedFileImport', { queuedFileId, options })))
      .log;
  expect([await run({ dryRun: true }), await run(), await run()]).toEqual([
    ['2 INSERTED'],
    ['2 INSERTED'],
    ['2 NO_CHANGE'],
  ]);
  expect((await manager.node(formId, 'items { value }')).items.map(({ value }) => value)).toEqual([
    '128',
    null,
    '68.0',
    null,
  ]);
  expect((await auditTrail(queuedFileId)).slice(1)).toEqual(
    ['TRANSFORMED', 'REJECTED', 'TRANSFORMED', 'IMPORTED'].map((status) => `study-data-manager ${status}`),
  );
  await expectInvalid('queuedFileReject', { reason }, 'imported already');
});

describe.each([
  [
    'transformationCreate',
    'TRANSFORMATION_RUN',
    async (column) => ({ environmentId, name: column, mapping }),
  ],
  [
    'queuedFileAdd',
    'TRANSFORMATION_UPLOAD',
    async (column, holds) => ({
      environmentId,
      name: 'a.csv',
      upload: holds ? await uploadAndGetId(trial.as(column), environmentId, 'ID') : 'x',
    }),
  ],
  [
    'queuedFileTransform',
    'TRANSFORMATION_RUN',
    async () => ({ queuedFileId: (await queueLabFile()).queuedFileId, transformationId }),
  ],
  [
    'queuedFileReject',
    'TRANSFORMATION_REJECT',
    async () => ({ queuedFileId: (await queueLabFile()).queuedFileId, reason }),
  ],
  [
    'queuedFileImport',
    'TRANSFORMATION_IMPORT',
    async () => ({ queuedFileId: (await queueLabFile({ transformed: true })).queuedFileId }),
  ],
])('%s', (name, action, inputFor) => {
  const holds = (column, wanted = action) => expectedActions(column, { errata: true }).includes(wanted);

  test('is done and audited for every column that holds it', async () => {
    for (const column of PRINTED_COLUMNS.filter((each) => holds(each))) {
      const count = async () =>
        (await trial.sql('SELECT count(*)::int FROM audit_entries WHERE actor_name = $1', [column]))[0].count;
      const input = await inputFor(column, true);
      const before = await count();
      await trial.as(column).must(name, input);
      await expect
        .poll(() => trial.sql('SELECT FROM jobs WHERE finished_at IS NULL'), { timeout: 30_000 })
        .toEqual([]);
      expect(await count()).toBeGreaterThan(before);
    }
  });

  test('is refused for every other column', async () => {
    const input = await inputFor('refused', false);
    for (const column of PRINTED_COLUMNS.filter((each) => !holds(each))) {
      const isHidden = input.queuedFileId && !holds(column, 'TRANSFORMATION_VIEW');
      expect((await trial.as(column).mutate(name, input)).error).toMatchObject(
        isHidden ? { code: 'NOT_FOUND' } : { code: 'FORBIDDEN', action },
      );
    }
  });
});

test('the queue is listed for exactly the roles that hold TRANSFORMATION_VIEW, and by site', async () => {
  const { queuedFileId } = await queueLabFile();
  const listQueue = (username) =>
    trial.as(username).request('{ viewer { environments { queuedFiles(first: 1) { nodes { id } } } } }');
  for (const column of PRINTED_COLUMNS) {
    const holds = expectedActions(column, { errata: true }).includes('TRANSFORMATION_VIEW');
    expect(JSON.stringify(await listQueue(column))).toContain(holds ? queuedFileId : 'FORBIDDEN');
  }
  expect((await listQueue('other-site-crc')).data.viewer.environments[0].queuedFiles.nodes).toEqual([]);
});

describe('content', () => {
  async function visibleContent(client, id) {
    const { name, preview } = await client.node(id, 'name preview { line }');
    const file = await download(client, `/queued-files/${id.split('_')[1]}`);
    expect(name !== null).toBe(file !== null);
    return [file && 'file', preview && 'rows'].filter(Boolean).join();
  }
  const visibleContentByRole = (id) =>
    Promise.all([crc, siteManager, manager].map((client) => visibleContent(client, id)));

  test('is visible only to its uploader until it is mapped, and then to those who may read all its rows', async () => {
    const { queuedFileId, participantId } = await queueLabFile();
    expect(await visibleContentByRole(queuedFileId)).toEqual(['file', '', '']);
    await transform(siteManager, queuedFileId, transformationId);
    expect(await visibleContentByRole(queuedFileId)).toEqual(['file,rows', 'rows', 'rows']);
    await manager.must('participantReassign', { participantId, siteId: siteIds[1], reason });
    expect(await visibleContentByRole(queuedFileId)).toEqual(['', '', 'rows']);
  });

  test.each(['102-001', 'nobody'])('that also names %s is hidden from site roles', async (other) => {
    const { queuedFileId } = await queueLabFile({ transformed: true, others: [other] });
    expect(await visibleContentByRole(queuedFileId)).toEqual(['', '', 'rows']);
    await expectForbidden(
      trial,
      'site-data-manager',
      'queuedFileImport',
      { queuedFileId },
      'TRANSFORMATION_IMPORT',
      'CONTENT_NOT_COVERED',
    );
  });

  test('cannot be revealed by running a different transformation from the one its uploader chose', async () => {
    const dosing = (itemOid) => ({
      participantColumn: 'ID',
      eventOid: 'BASELINE',
      formOid: 'DOSING',
      columns: [{ column: 'ARM', itemOid }],
    });
    const [intendedId, otherId] = await Promise.all(
      ['ARM', 'KIT'].map((name) =>
        saveTransformation(manager, { environmentId, name, mapping: dosing(name) }),
      ),
    );
    const queuedFileId = await queueFile(trial.as('pharmacist'), environmentId, 'ID,ARM\n101-001,ACTIVE', {
      transformationId: intendedId,
    });
    await expectForbidden(
      trial,
      'study-data-manager',
      'queuedFileTransform',
      { queuedFileId, transformationId: otherId },
      'TRANSFORMATION_RUN',
      'CONTENT_NOT_COVERED',
    );
    await transform(manager, queuedFileId, intendedId);
    expect(await visibleContentByRole(queuedFileId)).toEqual(['', '', '']);
    expect(await visibleContent(trial.as('pharmacist'), queuedFileId)).toBe('file,rows');
  });
});

test('a file that lacks a column fails its job, and stays as it was', async () => {
  const queuedFileId = await queueFile(manager, environmentId, 'Subject,Day\n1,2');
  expect((await transform(manager, queuedFileId, transformationId)).failure).toBe(
    'The table has no column "Test".',
  );
  expect(await manager.node(queuedFileId, 'status')).toEqual({ status: 'UPLOADED' });
});

test('a step must be of one kind, and a name unique', async () => {
  const input = { environmentId, name: 'Lab', mapping };
  await expectUserError(
    trial,
    'study-data-manager',
    'transformationCreate',
    { ...input, steps: [{}] },
    'INVALID',
    'steps.0',
  );
  await expectUserError(trial, 'study-data-manager', 'transformationCreate', input, 'DUPLICATE', 'name');
});

test('the module must be on', async () => {
  const upload = await uploadAndGetId(manager, environmentId, 'ID');
  await trial.sql(`UPDATE studies SET modules = '{}'`);
  onTestFinished(() => trial.sql(`UPDATE studies SET modules = '{TRANSFORMATION}'`));
  await expectForbidden(
    trial,
    'study-data-manager',
    'queuedFileAdd',
    { environmentId, upload, name: 'a.csv' },
    'TRANSFORMATION_UPLOAD',
    'MODULE_OFF',
  );
  expect(await manager.node(transformationId, 'id')).toBeNull();
});
