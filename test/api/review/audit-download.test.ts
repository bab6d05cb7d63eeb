import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { values } from '../../support/client.js';
import { download, produce } from '../../support/files.js';
import { republish } from '../../support/republish.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const { id: environmentId } = await trial.as('study-data-manager').environment('id');
const [{ formId, participantId }] = await trial.sql(`
  SELECT 'Form_' || f.id AS "formId", 'Participant_' || p.id AS "participantId"
  FROM forms f JOIN events e ON e.id = f.event_id JOIN participants p ON p.id = e.participant_id
  WHERE f.oid = 'DOSING' AND p.label LIKE '101-%' AND NOT (e.locked OR e.removed OR p.removed)
    AND e.status IN ('DATA_ENTRY_STARTED', 'COMPLETED') ORDER BY p.label LIMIT 1`);

const downloadTrail = (username, input = {}) =>
  produce(trial.as(username), 'auditEntriesDownload', { environmentId, ...input });
const rowsOf = ({ bytes }) => parse(bytes, { bom: true, columns: true });

async function listEntries(username, { filter, orderBy }) {
  const entries = [];
  let page;
  do {
    const { node } = await trial.as(username).query(
      `query ($id: ID!, $filter: AuditFilter, $orderBy: TimeOrder, $after: String) { node(id: $id) { ... on Environment {
        auditEntries(first: 200, filter: $filter, orderBy: $orderBy, after: $after) {
          pageInfo { hasNextPage endCursor }
          nodes { at actor { name } participant { label } change field oldValue newValue reason withheld }
        } } } }`,
      { id: environmentId, filter, orderBy, after: page?.endCursor },
    );
    entries.push(...node.auditEntries.nodes);
    page = node.auditEntries.pageInfo;
  } while (page.hasNextPage);
  return entries;
}

test.each([
  ['study-monitor', {}, 1000],
  ['site-viewer', { orderBy: 'NEWEST_FIRST', filter: { changes: ['ITEM_VALUE'] } }, 50],
  ['pharmacist', { filter: { itemOid: 'ARM', from: '2001-01-01T00:00:00.000Z' } }, 1],
])('%s gets the entries that they can list, in the same order', async (username, input, minimum) => {
  const entries = await listEntries(username, input);
  expect(entries.length).toBeGreaterThan(minimum);
  expect(rowsOf(await downloadTrail(username, input))).toMatchObject(
    entries.map((entry) => ({
      'Time (UTC)': entry.at,
      Actor: entry.actor.name,
      Participant: entry.participant.label,
      Change: entry.change,
      Field: entry.field ?? '',
      'Old value': entry.oldValue ?? '',
      Reason: entry.reason ?? '',
      Withheld: entry.withheld ? 'ENTRY' : expect.stringMatching(/^(REASON)?$/),
    })),
  );
});

test('a filter that matches nothing gives the headings alone', async () => {
  const file = await downloadTrail('site-crc', { filter: { until: '2001-01-01T00:00:00.000Z' } });
  expect(file.name).toMatch(/-audit-trail-\d{4}-\d\d-\d\d\.csv$/);
  expect(parse(file.bytes, { bom: true })).toEqual([expect.arrayContaining(['Old value', 'Withheld'])]);
});

test('text stays text in a spreadsheet', async () => {
  const reasonForChange = '@once, "twice"\nand again';
  await trial.as('site-crc').must('formSave', { formId, values: values({ KIT: '=1+1' }), reasonForChange });
  const [latest] = rowsOf(
    await downloadTrail('site-crc', { filter: { formId, itemOid: 'KIT' }, orderBy: 'NEWEST_FIRST' }),
  );
  expect(latest).toMatchObject({ Form: 'Dosing', 'New value': "'=1+1", Reason: `'${reasonForChange}` });
});

test('making and downloading it are audited', async () => {
  const { url } = await downloadTrail('site-monitor', { filter: { participantId } });
  expect(
    await trial.sql(
      'SELECT type, actor_name, new_value FROM audit_entries WHERE subject_id = $1 ORDER BY sequence',
      [url.split('/').at(-1)],
    ),
  ).toEqual(
    ['FILE_GENERATED', 'FILE_DOWNLOADED'].map((type) => ({
      type,
      actor_name: 'site-monitor',
      new_value: 'AUDIT_VIEW',
    })),
  );
});

test('an Admin without a role, and a filter that the list refuses, get no job', async () => {
  const before = await trial.sql('SELECT count(*) FROM jobs');
  expect((await trial.as('admin').mutate('auditEntriesDownload', { environmentId })).error).toMatchObject({
    code: 'FORBIDDEN',
    action: 'AUDIT_VIEW',
  });
  const filter = { actorName: 'a\0b' };
  expect(
    (await trial.as('site-crc').mutate('auditEntriesDownload', { environmentId, filter })).error,
  ).toMatchObject({ code: 'BAD_USER_INPUT' });
  expect(await trial.sql('SELECT count(*) FROM jobs')).toEqual(before);
});

test('a file can no longer be downloaded once an item that one of its reasons covers is blinded', async () => {
  const crc = trial.as('site-crc');
  await crc.must('formSave', {
    formId,
    values: values({ KIT: 'K-9', DOSED: '2026-01-02' }),
    reasonForChange: 'Kit K-9 was given.',
  });
  const dates = await downloadTrail('site-crc', { filter: { formId, itemOid: 'DOSED' } });
  const enrolment = await downloadTrail('site-crc', { filter: { changes: ['PARTICIPANT_ADDED'] } });
  expect(dates.text).toContain('Kit K-9');

  await republish(trial, environmentId, ({ forms }) => {
    const { items } = forms.find(({ oid }) => oid === 'DOSING').versions[0].groups[0];
    items.find(({ oid }) => oid === 'KIT').tags = ['genetics'];
  });
  expect(await download(crc, dates.url)).toBeNull();
  expect(await download(crc, enrolment.url)).not.toBeNull();
});
