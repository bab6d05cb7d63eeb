import fc from 'fast-check';
import { expect, test } from 'vitest';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { SEED } from '../../support/arbitraries.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const manager = trial.as('study-data-manager');
const { siteIds, definitions, visit, signing } = await casebookMaker(trial);
const { keys } = trial.runtime;

const pick = (list, n) => list[n % list.length];
const reason = 'Generated';
const reasonForChange = reason;
const ANSWERS = {
  VITALS: (n) => values({ SYSBP: pick(['120', '130', null, 'bad'], n), NOTES: `Note ${n}` }),
  HISTORY: (n) => values({ DRUG: pick(['Aspirin', null], n) }, 1 + (n % 3)),
  DOSING: (n) =>
    values(pick([{ DOSED: `2026-01-1${n % 10}` }, { ARM: pick(['ACTIVE', 'PLACEBO', null], n) }], n)),
  GENOTYPE: (n) => values({ SAMPLE: `S${n}` }),
  FOLLOW_UP_CONTACT: (n) => values(pick([{ ADDRESS: `${n} Road` }, { MAY_CALL: 'true' }], n)),
  ADVERSE_EVENT: (n) => values({ TERM: `Term ${n}` }),
};
const save = [
  'formSave',
  'pharmacist',
  ({ form, n }) => ({ formId: form.id, values: ANSWERS[form.oid](n), reasonForChange }),
];
const complete = ['formComplete', 'study-data-entry', ({ form }) => ({ formId: form.id })];
const stepsBy = (username, inputFor, ...names) => names.map((name) => [name, username, inputFor]);
const MANAGER = 'study-data-manager';

/**
 * Each step is a mutation's name, an account that is usually allowed to run it, and a function that builds its input.
 */
const STEPS = [
  ...[save, save, save, save, complete, complete, complete],
  ...stepsBy('pharmacist', ({ form }) => ({ formId: form.id, reasonForChange }), 'formReopen', 'formClear'),
  ...stepsBy(
    MANAGER,
    ({ form }) => ({ formId: form.id, reason }),
    'formRemove',
    'formRestore',
    'formRestore',
  ),
  ...stepsBy(
    MANAGER,
    ({ form }) => ({ forms: [{ formId: form.id }] }),
    'formsVerify',
    'formsVerify',
    'formsUnverify',
  ),
  ...stepsBy(MANAGER, ({ form }) => ({ formId: form.id, text: 'Why?' }), 'dataQueryOpen', 'annotationAdd'),
  ...stepsBy(MANAGER, ({ eventId }) => ({ eventId }), 'eventLock', 'eventUnlock', 'eventUnlock'),
  ...stepsBy(MANAGER, ({ eventId }) => ({ eventId, reason }), 'eventRemove', 'eventRestore', 'eventRestore'),
  ...stepsBy(
    MANAGER,
    ({ participantId }) => ({ participantId, reason }),
    'participantRemove',
    ...Array(4).fill('participantRestore'),
  ),
  [
    'eventStatusChange',
    MANAGER,
    ({ eventId, n }) => ({
      eventId,
      status: pick(['SKIPPED', 'SCHEDULED', 'STOPPED', 'DATA_ENTRY_STARTED', 'COMPLETED'], n),
      reason: 'For the test',
    }),
  ],
  [
    'eventDatesUpdate',
    MANAGER,
    ({ eventId, n }) => ({ eventId, endDate: pick(['2026-06-02', '2026-06-09', null], n), reasonForChange }),
  ],
  [
    'eventSchedule',
    MANAGER,
    ({ participantId, n }) => ({
      participantId,
      definitionId: pick(Object.values(definitions), n),
      startDate: '2026-06-01',
    }),
  ],
  [
    'commonFormAdd',
    MANAGER,
    ({ participantId }) => ({
      participantId,
      definitionId: definitions.ADVERSE_EVENTS,
      formOid: 'ADVERSE_EVENT',
    }),
  ],
  ['eventSign', 'study-data-specialist', ({ eventId, username }) => signing(eventId, username)],
  [
    'participantSign',
    'study-data-specialist',
    ({ participantId, username }) => signing(participantId, username),
  ],
  [
    'participantContactUpdate',
    'site-crc',
    ({ participantId, n }) => ({ participantId, firstName: pick(['Ada', 'Bo', null], n) }),
  ],
  [
    'participantLabelUpdate',
    MANAGER,
    ({ participantId, n }) => ({ participantId, label: `${participantId.slice(-8)}-${n}` }),
  ],
  [
    'participantReassign',
    MANAGER,
    ({ participantId, n }) => ({ participantId, siteId: siteIds[n % 4 === 0 ? 1 : 0], reason }),
  ],
];
const OTHER_USERNAMES = [
  'site-crc',
  'other-site-crc',
  'site-monitor',
  'site-investigator',
  'study-viewer',
  'geneticist',
  'admin',
];

const ADDED = {
  PARTICIPANT: (entry) => ({ label: entry.new_value, site: entry.subject_id }),
  EVENT: (entry) => ({ oid: entry.field, repeat: entry.row, status: 'SCHEDULED' }),
  FORM: (entry) => ({ oid: entry.field, repeat: entry.row, status: 'NOT_STARTED', version: entry.new_value }),
};

/** Collects a casebook's state as text values keyed by "<record ID> <field>". Null and false values are omitted. */
function createFacts() {
  const known = {};
  function set(id, parts) {
    for (const [name, value] of Object.entries(parts)) {
      if (value === null || String(value) === 'false') Reflect.deleteProperty(known, `${id} ${name}`);
      else known[`${id} ${name}`] = String(value);
    }
  }
  return { known, set };
}

/** Replays the stored audit trail without using the product's replay code, and checks each entry's old value. */
async function replayFacts(key) {
  const { known, set } = createFacts();
  for (const entry of await trial.sql(
    'SELECT * FROM audit_entries WHERE participant_id = $1 ORDER BY sequence',
    [key],
  )) {
    const [before, after] = [entry.old_value, entry.new_value].map((text) =>
      entry.sealed && text ? keys.decrypt(text, entry.stream) : text,
    );
    const [, record, what] = /^(DATA_QUERY|[A-Z]+)_?(.*)/.exec(entry.type);
    const id = record === 'DATA_QUERY' ? entry.subject_id : (entry.form_id ?? entry.event_id ?? key);
    if (what === 'ADDED') set(id, ADDED[record](entry));
    if (what === 'ADDED' || what === '') continue;
    const name =
      record === 'ITEM' || record === 'CODING'
        ? `${what} ${entry.row}:${entry.field}`
        : what === 'CONTACT'
          ? `CONTACT ${entry.field}`
          : what.toLowerCase();
    expect(known[`${id} ${name}`] ?? null).toBe(before === 'false' ? null : before);
    set(id, { [name]: after });
  }
  return known;
}

async function loadStoredFacts(key) {
  const { known, set } = createFacts();
  const withPrefix = (prefix, object) =>
    Object.fromEntries(Object.entries(object).map(([name, value]) => [`${prefix} ${name}`, String(value)]));
  const decrypt = (sealed, id) => (sealed ? JSON.parse(keys.decrypt(sealed, id)) : {});
  const rows = (statement) => trial.sql(statement, [key]);
  const [{ sealed_contact, ...participant }] = await rows(
    'SELECT label, site_id AS site, removed, signed, sealed_contact FROM participants WHERE id = $1',
  );
  set(key, { ...participant, ...withPrefix('CONTACT', decrypt(sealed_contact, key)) });
  for (const { id, ...record } of [
    ...(await rows(
      'SELECT id, oid, repeat, status, start_date::text, end_date::text, locked, removed, signed FROM events WHERE participant_id = $1',
    )),
    ...(await rows('SELECT id, status FROM data_queries WHERE participant_id = $1')),
  ])
    set(id, record);
  for (const { id, item_values, sealed_values, item_verifications, ...form } of await rows(
    `SELECT id, oid, repeat, status, removed, verification, version_oid AS version, item_values, sealed_values, item_verifications
     FROM forms WHERE event_id IN (SELECT id FROM events WHERE participant_id = $1)`,
  ))
    set(id, {
      ...form,
      ...withPrefix('VALUE', { ...item_values, ...decrypt(sealed_values, id) }),
      ...withPrefix('VERIFICATION', item_verifications),
    });
  for (const { form_id, item, status, term } of await rows(
    `SELECT form_id, c.row || ':' || item_oid AS item, c.status, t.llt_code || ' ' || llt_name || ' (MedDRA ' || t.version || ')' AS term
     FROM codings c LEFT JOIN meddra_terms t ON (t.llt_code, t.version) = (c.llt_code, c.meddra_version)
     JOIN forms f ON f.id = form_id JOIN events e ON e.id = f.event_id WHERE e.participant_id = $1`,
  ))
    set(form_id, { [`STATUS ${item}`]: status, [`TERM ${item}`]: term });
  return known;
}

const CASEBOOK = `events { id repeat status startDate endDate locked removed signed signatures { status }
  forms { id status removed verification { status items { status } } items { oid row value } } }`;

test('after any actions by any roles, replaying the audit trail gives the current data', async () => {
  const done = new Set();
  const step = fc.record({
    step: fc.nat(STEPS.length - 1),
    target: fc.nat(99),
    n: fc.nat(99),
    other: fc.nat(OTHER_USERNAMES.length * 5),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.noBias(step), { minLength: 50, maxLength: 50 }), async (steps) => {
      const { participantId } = await visit();
      const key = participantId.split('_')[1];
      await trial.as('site-investigator').must('participantSign', await signing(participantId));
      await manager.must('eventSchedule', {
        participantId,
        definitionId: definitions.BASELINE,
        startDate: '2026-06-01',
      });
      for (const { step: index, target, n, other } of steps) {
        const [name, defaultUsername, inputFor] = STEPS[index];
        const forms = await trial.sql(
          `SELECT 'Form_' || f.id AS id, f.oid, 'Event_' || e.id AS event FROM forms f JOIN events e ON e.id = f.event_id
           WHERE participant_id = $1 ORDER BY e.oid, e.repeat, f.oid`,
          [key],
        );
        const form = pick(forms, target);
        const username = OTHER_USERNAMES[other] ?? defaultUsername;
        const { error, userErrors } = await trial
          .as(username)
          .mutate(name, await inputFor({ participantId, eventId: form.event, form, n, username }));
        expect(error?.code).toBeOneOf([undefined, 'FORBIDDEN', 'NOT_FOUND']);
        if (userErrors?.length === 0) done.add(name);
      }

      expect(await replayFacts(key)).toEqual(await loadStoredFacts(key));
      const { data } = await manager.request(`{ node(id: "${participantId}") { ... on Participant {
        now: casebook { ${CASEBOOK} } replayed: casebook(asOf: "2999-01-01T00:00:00Z") { ${CASEBOOK} } } } }`);
      expect(data.node.replayed).toEqual(data.node.now);
      for (const { signed, signatures } of data.node.now.events) {
        expect(signatures.map(({ status }) => status)).not.toContain('BROKEN');
        expect(signatures.at(-1)?.status === 'VALID').toBe(signed);
      }
    }),
    { seed: SEED, numRuns: 16, endOnFailure: true },
  );
  expect(done.size).toBeGreaterThanOrEqual(22);
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});
