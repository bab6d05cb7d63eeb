import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { values } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { expectNoChanges, expectForbidden } from '../../support/expectations.js';
import { download, produce } from '../../support/files.js';
import { trialForFile, trialWithMatrix } from '../../support/trial.js';

const trial = await trialForFile();
const [crc, monitor, manager] = ['site-crc', 'site-monitor', 'study-data-manager'].map(trial.as);
const { id: environmentId, participants } = await crc.environment('id participants { nodes { id } }');
const casebooks = await Promise.all(participants.nodes.map(({ id }) => crc.casebook(id)));
const participant = casebooks.find(
  (each) =>
    each.form('DOSING') &&
    each.event('SCREENING').status === 'COMPLETED' &&
    each.form('VITALS').allowedActions.includes('FORM_EDIT'),
);
const participantId = participant.id;
const formId = participant.form('VITALS').id;
const singleLineText = ({ text }) => text.replace(/\s+/g, ' ');

const NOTES = '=HYPERLINK("x") Ζάλη, головная боль, 37 °C';
await crc.must('formSave', { formId, values: values({ NOTES }), reasonForChange: 'From the diary.' });
const { dataQuery } = await monitor.must(
  'dataQueryOpen',
  { formId, itemOid: 'NOTES', text: '@see "diary",\npage 2' },
  'dataQuery { id }',
);
await monitor.must('dataQueryClose', { dataQueryId: dataQuery.id, text: 'Agreed.' });
const signer = trial.as('site-investigator');
const { id: eventId, version } = await signer.node(participant.event('SCREENING').id, 'id version');
await signer.must('eventSign', {
  eventId,
  expectedVersion: version,
  username: 'site-investigator',
  password: PASSWORD,
});

describe('queries', () => {
  const filter = { participantId, statuses: ['CLOSED'] };

  test('are downloaded under the filter of the list, and formulas stay text', async () => {
    const rowsOf = async (input) =>
      parse((await produce(monitor, 'dataQueriesDownload', { environmentId, ...input })).bytes, {
        bom: true,
        columns: true,
      });
    expect((await rowsOf({ filter })).at(-1)).toEqual({
      Participant: participant.label,
      Site: participant.site.name,
      Event: 'Screening',
      Form: 'Vital signs',
      Item: 'Notes',
      Value: `'${NOTES}`,
      Type: 'Manual',
      Status: 'Closed',
      Text: `'@see "diary",\npage 2`,
      Assignee: '',
      'Days open': '0',
      'Opened by': 'site-monitor',
      'Opened at': expect.stringMatching(/^\d{4}-.*Z$/),
      Replies: expect.stringMatching(/ UTC, site-monitor, Closed: Agreed\.$/),
    });
    const listed = await monitor.environment(
      'all: dataQueries { totalCount } open: dataQueries(filter: { statuses: [NEW] }) { totalCount }',
    );
    expect(await rowsOf({})).toHaveLength(listed.all.totalCount);
    expect(await rowsOf({ filter: { statuses: ['NEW'] } })).toHaveLength(listed.open.totalCount);
  });

  test('are printed with their threads', async () => {
    const text = singleLineText(await produce(monitor, 'dataQueriesPrint', { environmentId, filter }));
    for (const part of [
      'Only: status Closed; one participant',
      participant.label,
      '@see "diary", page 2',
      'Closed Agreed.',
    ])
      expect(text).toContain(part);
    const none = await produce(monitor, 'dataQueriesPrint', { environmentId, filter: { minDaysOpen: 9999 } });
    expect(none.text).toContain('No query matches.');
  });

  test('with a bad filter are refused at once', async () => {
    const { error } = await expectNoChanges(trial, () =>
      monitor.mutate('dataQueriesPrint', { environmentId, filter: { formOid: '\0' } }),
    );
    expect(error.code).toBe('BAD_USER_INPUT');
  });
});

test('a filled casebook shows values, signatures and what is withheld', async () => {
  const file = await produce(monitor, 'casebookPrint', { participantId });
  expect(file.name).toMatch(
    new RegExp(`casebook-Participant-${participant.label}-\\d{4}-\\d\\d-\\d\\d\\.pdf$`),
  );
  expect(file.pages[0]).toContain('Made by site-monitor');
  expect(file.pages[1]).toContain('Contents');
  for (const part of [
    NOTES,
    ' mmHg',
    'Treatment arm Withheld',
    'Home address Withheld',
    'may not read this.',
    'Screening site-investigator',
    'Valid',
  ])
    expect(singleLineText(file)).toContain(part);
  expect(file.text).not.toContain('CYP2D6');
});

test('a blank casebook has the questions that its requester may read, and an annotated one adds their OIDs', async () => {
  const blank = singleLineText(await produce(crc, 'casebookBlankPrint', { environmentId }));
  expect(blank).toContain('Sex * ○ Female ○ Male');
  expect(blank).not.toMatch(/SYSBP|CYP2D6/);
  const annotated = singleLineText(await produce(manager, 'casebookAnnotatedPrint', { environmentId }));
  for (const part of ['SYSBP INTEGER', '○ Female [F]', 'ARM SELECT_ONE Tags: unblinded', 'CYP2D6'])
    expect(annotated).toContain(part);
});

test("an Admin's archival casebook has every participant, with queries, signatures and audit trail", async () => {
  const file = await produce(trial.as('admin'), 'casebookArchivalPrint', { environmentId });
  const { participants: all } = await manager.environment('participants(first: 1000) { nodes { label } }');
  const text = singleLineText(file);
  expect(all.nodes).toHaveLength(60);
  for (const { label } of all.nodes) expect(text).toContain(`Participant ID ${label}`);
  for (const part of [
    'Closed Agreed.',
    'Screening site-investigator',
    'Item value: Notes',
    'From the diary.',
    'Treatment arm Withheld',
  ])
    expect(text).toContain(part);
  expect(text).not.toMatch(/Placebo|PLACEBO/);
  expect(
    await trial.sql(
      `SELECT type, actor_name FROM audit_entries WHERE new_value = 'CASEBOOK_ARCHIVAL' ORDER BY sequence`,
    ),
  ).toEqual(['FILE_GENERATED', 'FILE_DOWNLOADED'].map((type) => ({ type, actor_name: 'admin' })));
  // Generating the file gives the Admin no access to the participant through the API.
  expect(await trial.as('admin').node(participantId, 'id')).toBeNull();
});

test.each([
  ['admin', 'dataQueriesDownload', 'QUERY_DOWNLOAD', 'NO_ROLE'],
  ['admin', 'dataQueriesPrint', 'QUERY_PRINT', 'NO_ROLE'],
  ['admin', 'casebookBlankPrint', 'CASEBOOK_BLANK', 'NO_ROLE'],
  ['site-data-manager', 'casebookAnnotatedPrint', 'CASEBOOK_ANNOTATED', 'ROLE_LACKS_ACTION'],
  ['study-data-manager', 'casebookArchivalPrint', 'CASEBOOK_ARCHIVAL', 'ADMIN_REQUIRED'],
  ['study-monitor', 'casebookArchivalPrint', 'CASEBOOK_ARCHIVAL', 'ROLE_LACKS_ACTION'],
])('%s is refused %s', (username, mutation, action, reason) =>
  expectForbidden(trial, username, mutation, { environmentId }, action, reason),
);

test('a matrix without CASEBOOK_VIEW refuses new casebooks, and downloads of existing ones', async () => {
  const { url } = await produce(crc, 'casebookPrint', { participantId });
  const { matrix } = trial.runtime;
  const row = matrix.rows.CASEBOOK_VIEW;
  const rows = { ...matrix.rows, CASEBOOK_VIEW: { ...row, cells: { ...row.cells, 'site-crc': null } } };
  const strictTrial = await trialWithMatrix(trial, { ...matrix, rows });
  await expectForbidden(strictTrial, 'site-crc', 'casebookPrint', { participantId }, 'CASEBOOK_VIEW');
  expect(await download(strictTrial.as('site-crc'), url)).toBeNull();
});
