import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { values } from '../../support/client.js';
import { demoDesigner } from '../../support/designer.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { download, produce } from '../../support/files.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const [crc, monitor, pharmacist, manager] = [
  'site-crc',
  'site-monitor',
  'pharmacist',
  'study-data-manager',
].map((name) => trial.as(name));
const { studyId, environmentId, edit, publish } = await demoDesigner(trial);

const tableOid = 'VITALS';
const TABLE = {
  tableOid,
  name: 'Vital signs',
  formOid: 'VITALS',
  eventOids: ['SCREENING'],
  columns: [
    { itemOid: 'SYSBP' },
    { itemOid: 'NOTES' },
    { eventOid: 'BASELINE', formOid: 'DOSING', itemOid: 'ARM', heading: 'Arm' },
    { eventOid: 'BASELINE', formOid: 'FOLLOW_UP_CONTACT', itemOid: 'ADDRESS' },
  ],
};
await edit('designReviewTableSet', TABLE);
await edit('designReviewTableSet', {
  ...TABLE,
  tableOid: 'GENES',
  columns: [{ itemOid: 'SYSBP' }, { eventOid: 'BASELINE', formOid: 'GENOTYPE', itemOid: 'SAMPLE' }],
});
const unpublished = (await manager.environment('reviewTables { oid }')).reviewTables;
await publish();

const listRows = async (client, args = 'first: 100') =>
  (
    await client.environment(`reviewTables(oid: "${tableOid}") { rows(${args}) {
    totalCount pageInfo { endCursor } nodes { participant { label } form { id removed } cells { value withheld } } } }`)
  ).reviewTables[0].rows;
const labels = ({ nodes }) => nodes.map(({ participant }) => participant.label);
const columnFilter = (column, comparison, value = null) =>
  `filter: { columns: [{ column: ${column}, comparison: ${comparison}, value: ${JSON.stringify(value)} }] }`;

test('a table is designed by a manager, and checked', async () => {
  const expectInvalid = (change, message) =>
    expectUserError(
      trial,
      'study-data-manager',
      'designReviewTableSet',
      { studyId, ...TABLE, ...change },
      'INVALID',
      'columns',
      message,
    );
  await expectForbidden(
    trial,
    'site-data-manager',
    'designReviewTableSet',
    { studyId, ...TABLE },
    'REVIEW_TABLE_CREATE',
  );
  await expectInvalid({ eventOids: ['SCREENING', 'FOLLOW_UP'] }, 'one repeating event');
  await expectInvalid({ formOid: 'HISTORY', columns: [{ itemOid: 'DRUG' }] }, 'repeating group');
  await expectInvalid({ columns: [{ itemOid: 'NONE' }] }, 'lacks');
  const { design } = await edit(
    'designReviewTableRemove',
    { tableOid: 'GENES' },
    'design { reviewTables { oid } }',
  );
  expect(design.reviewTables).toEqual([{ oid: tableOid }]);
});

test('a table appears once published, to those who may read all its forms', async () => {
  const tableOids = async (username) =>
    (await trial.as(username).environment('reviewTables { oid }')).reviewTables.map(({ oid }) => oid);
  expect([unpublished, await tableOids('site-crc'), await tableOids('geneticist')]).toEqual([
    [],
    [tableOid],
    [tableOid, 'GENES'],
  ]);
  await expect(tableOids('site-viewer')).rejects.toThrow('REVIEW_TABLE_VIEW');
});

test("rows come from the caller's sites, with blinded cells withheld and contact cells withheld from everyone", async () => {
  const visible = (value) => ({ value, withheld: false });
  const withheld = { value: null, withheld: true };
  expect([(await listRows(crc)).totalCount, (await listRows(manager)).totalCount]).toEqual([20, 60]);
  expect((await listRows(crc)).nodes[0].cells).toEqual([
    visible('149'),
    visible('Measured twice'),
    withheld,
    withheld,
  ]);
  expect((await listRows(pharmacist)).nodes[0].cells.slice(2)).toEqual([visible('PLACEBO'), withheld]);
});

test('numbers filter and sort as numbers, across pages', async () => {
  await crc.must('formSave', {
    formId: (await listRows(crc)).nodes[3].form.id,
    values: values({ SYSBP: '99', NOTES: '=1+1' }),
  });
  expect(labels(await listRows(crc, columnFilter(1, 'AT_MOST', '100')))).toEqual(['101-004']);
  expect((await listRows(crc, columnFilter(2, 'CONTAINS', 'CUFF'))).totalCount).toBe(5);
  const first = await listRows(crc, 'sortByColumn: 1 descending: true first: 7');
  const rest = await listRows(crc, `sortByColumn: 1 descending: true after: "${first.pageInfo.endCursor}"`);
  const readings = [...first.nodes, ...rest.nodes].map(({ cells }) => Number(cells[0].value));
  expect([readings.length, readings]).toEqual([20, readings.toSorted((a, b) => b - a)]);
  for (const args of [
    columnFilter(1, 'EQUALS', 'high'),
    columnFilter(9, 'IS_EMPTY'),
    columnFilter(2, 'EQUALS'),
    'sortByColumn: 0',
  ]) {
    await expect(listRows(crc, args)).rejects.toThrow('BAD_USER_INPUT');
  }
});

test('no filter, order or cursor reveals a withheld value', async () => {
  for (const filter of [
    columnFilter(3, 'EQUALS', 'PLACEBO'),
    columnFilter(3, 'AT_LEAST', 'A'),
    columnFilter(3, 'IS_EMPTY'),
  ]) {
    expect((await listRows(crc, filter)).totalCount).toBe(0);
    expect((await listRows(pharmacist, filter)).totalCount).toBeGreaterThan(0);
  }
  const sorted = await listRows(crc, 'sortByColumn: 3');
  expect(labels(sorted)).toEqual(labels(await listRows(crc)));
  expect(Buffer.from(sorted.pageInfo.endCursor, 'base64url').toString()).not.toMatch(/ACTIVE|PLACEBO/);
});

test('a download has the table as its requester sees it, and is refused once they lose that access', async () => {
  await expectForbidden(
    trial,
    'site-viewer',
    'reviewTableDownload',
    { environmentId, tableOid },
    'REVIEW_TABLE_VIEW',
  );
  expect((await crc.mutate('reviewTableDownload', { environmentId, tableOid: 'GENES' })).error.code).toBe(
    'NOT_FOUND',
  );
  const own = parse(
    (await produce(crc, 'reviewTableDownload', { environmentId, tableOid, sortByColumn: 1 })).text,
    { bom: true },
  );
  expect([own.length, own[1]]).toEqual([
    21,
    ['101-004', 'Screening', '1', 'IN_PROGRESS', 'false', '99', "'=1+1", '[withheld]', '[withheld]'],
  ]);

  const file = await produce(pharmacist, 'reviewTableDownload', { environmentId, tableOid });
  expect(file.text).toContain('PLACEBO');
  await trial.sql(`UPDATE roles SET tag_levels = '{}' WHERE name = 'pharmacist'`);
  expect(await download(pharmacist, file.url)).toBeNull();
});

test("queries are closed in bulk, subject to the caller's access level for each form", async () => {
  const input = {
    tableOid,
    formIds: (await listRows(crc)).nodes.map(({ form }) => form.id),
    text: 'Checked',
  };
  const countOpenQueries = async () =>
    (await manager.environment('dataQueries(filter: { statuses: [NEW] }) { totalCount }')).dataQueries
      .totalCount;
  await expectForbidden(trial, 'site-crc', 'reviewTableQueriesClose', input, 'REVIEW_TABLE_CLOSE_QUERIES');
  await trial.sql(`UPDATE roles SET default_level = 'READ_ONLY' WHERE name = 'study-monitor'`);
  await expectForbidden(
    trial,
    'study-monitor',
    'reviewTableQueriesClose',
    input,
    'QUERY_CLOSE',
    'FORM_LEVEL_TOO_LOW',
  );
  await monitor.must('reviewTableQueriesClose', input);
  expect(await countOpenQueries()).toBe(8);
});

test('forms are removed and restored in bulk, all or none', async () => {
  const formIds = (await listRows(crc, 'first: 2')).nodes.map(({ form }) => form.id);
  const input = { tableOid, formIds, reason: 'Wrong device' };
  const otherFormId = (await crc.participant('101-001')).form('HISTORY').id;
  await expectForbidden(trial, 'site-monitor', 'reviewTableFormsRemove', input, 'REVIEW_TABLE_REMOVE_FORMS');
  await expectUserError(
    trial,
    'site-crc',
    'reviewTableFormsRemove',
    { ...input, formIds: [...formIds, otherFormId] },
    'INVALID',
    'formIds',
  );
  await crc.must('reviewTableFormsRemove', input);
  expect(labels(await listRows(crc, 'filter: { removed: true }'))).toEqual(['101-001', '101-002']);
  expect((await crc.must('reviewTableFormsRestore', input, 'forms { removed }')).forms).toEqual([
    { removed: false },
    { removed: false },
  ]);
});

test('a removed site has no rows, like a removed participant', async () => {
  const all = labels(await listRows(manager));
  const atSite = labels(await listRows(crc));
  expect(atSite).not.toEqual([]);
  const removal = { siteId: (await crc.environment('sites { id }')).sites[0].id, reason: 'Added by mistake' };
  await manager.must('siteRemove', removal);
  expect(labels(await listRows(manager))).toEqual(all.filter((label) => !atSite.includes(label)));
  await manager.must('siteRestore', removal);
  expect(labels(await listRows(manager))).toEqual(all);
});
