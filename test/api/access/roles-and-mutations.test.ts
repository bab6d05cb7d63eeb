import { describe, expect, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { expectNoChanges } from '../../support/expectations.js';
import { expectedActions, PRINTED_COLUMNS } from '../../support/printed-matrix.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const manager = trial.as('study-data-manager');
const { environmentId, studyId, siteIds, definitions, visit, signing } = await casebookMaker(trial);
const definitionId = definitions.FOLLOW_UP;
const startDate = '2026-06-01';

// To reassign a participant, the site Data Manager needs a role at both sites.
await trial.sql(
  `INSERT INTO role_assignments (id, user_id, environment_id, role_id, site_id)
   SELECT gen_random_uuid(), user_id, environment_id, role_id, $1
   FROM role_assignments WHERE user_id = (SELECT id FROM users WHERE username = 'site-data-manager')`,
  [siteIds[2].split('_')[1]],
);

let serial = 0;
const reason = 'For the test';
/** Runs a mutation that a case depends on, and returns its input for the case to reuse. */
const runFirst = (name, input) => manager.must(name, input).then(() => input);
const openQuery = async ({ formId }) => ({
  dataQueryId: (await manager.must('dataQueryOpen', { formId, text: 'Why?' }, 'dataQuery { id }')).dataQuery
    .id,
  text: 'Because.',
});
const removalCases = (noun) => [
  [
    `${noun}Remove`,
    `${noun.toUpperCase()}_REMOVE`,
    'scheduled',
    (ids) => ({ [`${noun}Id`]: ids[`${noun}Id`], reason }),
  ],
  [
    `${noun}Restore`,
    `${noun.toUpperCase()}_REMOVE`,
    'scheduled',
    (ids) => runFirst(`${noun}Remove`, { [`${noun}Id`]: ids[`${noun}Id`], reason }),
  ],
];

/** Each mutation, its action, the stage of the fresh visit that it needs, and its input for that visit and account. */
const CASES = [
  ['participantAdd', 'PARTICIPANT_ADD', null, () => ({ siteId: siteIds[0], label: `N${++serial}` })],
  [
    'participantContactUpdate',
    'CONTACT_MANAGE',
    'scheduled',
    ({ participantId }) => ({ participantId, firstName: 'Ada' }),
  ],
  [
    'participantReassign',
    'PARTICIPANT_REASSIGN',
    'scheduled',
    ({ participantId }) => ({ participantId, siteId: siteIds[2], reason }),
  ],
  [
    'participantLabelUpdate',
    'PARTICIPANT_EDIT_MANUAL_ID',
    'scheduled',
    ({ participantId }) => ({ participantId, label: `L${++serial}` }),
  ],
  [
    'participantSign',
    'PARTICIPANT_SIGN',
    'complete',
    ({ participantId }, username) => signing(participantId, username),
  ],
  ...['participant', 'event', 'form'].flatMap(removalCases),
  [
    'eventSchedule',
    'EVENT_SCHEDULE',
    'scheduled',
    ({ participantId }) => ({ participantId, definitionId, startDate }),
  ],
  ['eventDatesUpdate', 'EVENT_EDIT_DATES', 'scheduled', ({ eventId }) => ({ eventId, endDate: startDate })],
  [
    'eventStatusChange',
    'EVENT_CHANGE_STATUS',
    'scheduled',
    ({ eventId }) => ({ eventId, status: 'SKIPPED' }),
  ],
  ['eventLock', 'EVENT_LOCK', 'scheduled', ({ eventId }) => ({ eventId })],
  ['eventUnlock', 'EVENT_LOCK', 'scheduled', ({ eventId }) => runFirst('eventLock', { eventId })],
  ['eventSign', 'EVENT_SIGN', 'complete', ({ eventId }, username) => signing(eventId, username)],
  [
    'commonFormAdd',
    'COMMON_FORM_ADD',
    'scheduled',
    ({ participantId }) => ({
      participantId,
      definitionId: definitions.ADVERSE_EVENTS,
      formOid: 'ADVERSE_EVENT',
    }),
  ],
  ['formSave', 'FORM_EDIT', 'scheduled', ({ formId }) => ({ formId, values: values({ SYSBP: '120' }) })],
  ['formComplete', 'FORM_EDIT', 'started', ({ formId }) => ({ formId })],
  ['formReopen', 'FORM_EDIT', 'complete', ({ formId }) => ({ formId, reasonForChange: reason })],
  ['formClear', 'FORM_EDIT', 'started', ({ formId }) => ({ formId })],
  ['formsVerify', 'SDV_VERIFY', 'complete', ({ formId }) => ({ forms: [{ formId }] })],
  [
    'formsUnverify',
    'SDV_VERIFY',
    'complete',
    ({ formId }) => runFirst('formsVerify', { forms: [{ formId }] }),
  ],
  [
    'dataQueryOpen',
    'QUERY_WRITE',
    'scheduled',
    ({ formId }) => ({ formId, itemOid: 'DIABP', text: 'Missing' }),
  ],
  ['dataQueryUpdate', 'QUERY_WRITE', 'scheduled', openQuery],
  ['dataQueryClose', 'QUERY_CLOSE', 'scheduled', openQuery],
  [
    'dataQueryReopen',
    'QUERY_CLOSE',
    'scheduled',
    async (ids) => runFirst('dataQueryClose', await openQuery(ids)),
  ],
  ['annotationAdd', 'ANNOTATION_ADD', 'scheduled', ({ eventId }) => ({ eventId, text: 'By phone' })],
  ['datasetCreate', 'DATASET_CREATE', null, () => ({ environmentId, name: `D${++serial}` })],
  ['studySettingsUpdate', 'BUILD_ACCESS_SETTINGS', null, () => ({ studyId, protocol: `P${++serial}` })],
];

const count = async (table) => (await trial.sql(`SELECT count(*)::int FROM ${table}`))[0].count;

describe.each(CASES)('%s', (name, action, stage, inputFor) => {
  const holds = (column) => expectedActions(column, { errata: true }).includes(action);
  const freshInput = async (column) => inputFor(stage && (await visit(stage)), column);

  test('is done and audited for every column that holds it', async () => {
    for (const column of PRINTED_COLUMNS.filter(holds)) {
      const input = await freshInput(column);
      const ownEntries = `audit_entries WHERE actor_name = '${column}'`;
      const before = await count(ownEntries);
      expect({ column, ...(await trial.as(column).mutate(name, input)) }).toEqual({ column, userErrors: [] });
      expect(await count(ownEntries)).toBeGreaterThan(before);
    }
  });

  test('is refused for every other column, and leaves only an entry in the activity log', async () => {
    const input = await freshInput('site-investigator');
    const refused = PRINTED_COLUMNS.filter((column) => !holds(column));
    const logged = `activity_log WHERE type = 'REFUSED' AND detail LIKE '${name} %'`;
    const before = await count(logged);
    await expectNoChanges(trial, async () => {
      for (const column of refused) {
        // A record or a site out of the caller's scope is not found.
        const outOfScope =
          column === 'admin' ? stage !== null : name === 'participantReassign' && column.startsWith('site-');
        const { error } = await trial.as(column).mutate(name, input);
        expect(error).toMatchObject(outOfScope ? { code: 'NOT_FOUND' } : { code: 'FORBIDDEN', action });
      }
      expect((await trial.anonymous.mutate(name, input)).error.code).toBe('UNAUTHENTICATED');
    });
    expect(await count(logged)).toBe(before + refused.length);
  });
});

describe.each([
  ['STUDY_VIEW_DETAILS', 'study { protocol }'],
  ['SITE_VIEW_DETAILS', 'sites { city }'],
  ['PROGRESS_VIEW', 'progress { enrolled }'],
  ['AUDIT_VIEW', 'auditEntries(first: 1) { nodes { at } }'],
  ['QUERY_VIEW', 'dataQueries(first: 1) { nodes { id } }'],
  ['QUERY_VIEW_IN_RECORD', 'dataQueries(first: 1) { nodes { form { notes { text } } } }'],
  ['CASEBOOK_VIEW', 'participants(first: 1) { nodes { casebook { events { id } } } }'],
  ['SDV_VIEW_FORM', 'formsToVerify(first: 1) { nodes { verification { status } } }'],
  ['SDV_VIEW_ITEMS', 'formsToVerify(first: 1) { nodes { verification { items { status } } } }'],
  ['DATASET_VIEW', 'datasets { totalCount }'],
])('reading under %s', (action, selection) => {
  test('is allowed for exactly the roles that hold it', async () => {
    for (const column of PRINTED_COLUMNS.filter((each) => each !== 'admin')) {
      const { errors } = await trial.as(column).request(`{ viewer { environments { ${selection} } } }`);
      const expected = expectedActions(column, { errata: true }).includes(action) ? undefined : 'FORBIDDEN';
      expect([column, errors?.[0].extensions.code]).toEqual([column, expected]);
    }
  });
});
