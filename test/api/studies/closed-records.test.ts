// Automatic writes respect locks and statuses as a user's changes do. They are deferred until the record is reopened.
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { INVENTED_DICTIONARY } from '../../../src/demo/dictionary.js';
import { MODULES } from '../../../src/entities/enums.js';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { loadDictionary } from '../../../src/services/coding/dictionary.js';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { expectForbidden, lastAudit } from '../../support/expectations.js';
import { produce } from '../../support/files.js';
import { crossFormPath } from '../../support/forms.js';
import { insert, query, ruleFile, schedule } from '../../support/rules.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const { environmentId, studyId, siteIds, definitions, visit, signing } = await casebookMaker(trial);
const { edit, publish, revise } = await demoDesigner(trial);
const [manager, crc, investigator] = ['study-data-manager', 'site-crc', 'site-investigator'].map(trial.as);
const [siteId] = siteIds;
const reason = 'Because';
const DEFERRED = 'This change waited for a lock or a status to be lifted.';

const setSiteStatus = (status) => manager.must('siteStatusChange', { siteId, status });
const setEnvironmentStatus = (status) => manager.must('environmentStatusChange', { environmentId, status });
const closeAndReopen = (client, close, reopen, input) => [
  (ids) => client.must(close, { ...input(ids), reason }),
  (ids) => client.must(reopen, { ...input(ids), reason }),
];
const siteClosure = (status) => [() => setSiteStatus(status), () => setSiteStatus('AVAILABLE')];
const environmentClosure = (status) => [
  () => setEnvironmentStatus(status),
  () => setEnvironmentStatus('AVAILABLE'),
];

/** For each way of closing a casebook: a function that closes it, and one that reopens it. */
const CLOSED = {
  'a locked site': siteClosure('LOCKED'),
  'a pending site': siteClosure('PENDING'),
  'a removed site': closeAndReopen(manager, 'siteRemove', 'siteRestore', () => ({ siteId })),
  'a locked event': closeAndReopen(manager, 'eventLock', 'eventUnlock', ({ eventId }) => ({ eventId })),
  'a removed event': closeAndReopen(manager, 'eventRemove', 'eventRestore', ({ eventId }) => ({ eventId })),
  'a removed participant': closeAndReopen(
    manager,
    'participantRemove',
    'participantRestore',
    ({ participantId }) => ({
      participantId,
    }),
  ),
};
const FROZEN = {
  'a frozen site': siteClosure('FROZEN'),
  'a frozen environment': environmentClosure('FROZEN'),
};
const toTestCases = (closures) => Object.entries(closures).map(([name, steps]) => [name, ...steps]);

afterEach(async () => {
  await setEnvironmentStatus('AVAILABLE');
  await manager.mutate('siteRestore', { siteId, reason });
  await setSiteStatus('AVAILABLE');
});

/** Returns everything that is stored for a casebook. */
async function loadStored({ participantId }) {
  const [casebook] = await trial.sql(
    `SELECT to_json(p) AS participant, (SELECT count(*) FROM audit_entries WHERE participant_id = p.id AND type <> 'RULE_ACTION') AS entries,
       (SELECT json_agg(e ORDER BY id) FROM events e WHERE participant_id = p.id) AS events,
       (SELECT json_agg(f ORDER BY f.id) FROM forms f JOIN events e ON e.id = f.event_id WHERE participant_id = p.id) AS forms
     FROM participants p WHERE id = $1`,
    [participantId.split('_')[1]],
  );
  return casebook;
}

async function setSummaryArchived(archived) {
  await edit('designFormArchive', { eventOid: 'FOLLOW_UP', formOid: 'SUMMARY', archived });
  await publish();
}

await edit('designFormAdd', { eventOid: 'FOLLOW_UP', formOid: 'SUMMARY', name: 'Summary' });
await edit('designVersionUpload', {
  formOid: 'SUMMARY',
  xlsForm: await xlsForm([
    { oid: 'note' },
    { oid: 'copy', calculation: crossFormPath('VITALS', 'SYSBP') },
    { oid: 'arm', calculation: crossFormPath('DOSING', 'ARM') },
  ]),
});
await publish(trial.as('admin'));

/** Creates a visit with a completed summary form. */
async function visitWithSummary() {
  const ids = await visit();
  const formId = (await crc.casebook(ids.participantId)).form('SUMMARY').id;
  await crc.must('formSave', { formId, values: values({ note: 'Seen' }) });
  await crc.must('formComplete', { formId });
  return ids;
}

const sign = async ({ eventId }) => investigator.must('eventSign', await signing(eventId));
const summaryOf = async ({ participantId }) => {
  const casebook = await crc.casebook(participantId);
  return { copy: valueOf(casebook.form('SUMMARY'), 'copy'), signed: casebook.event('FOLLOW_UP').signed };
};

/** Creates a signed visit whose summary is archived, and has missed a change to one of its inputs. */
async function visitWithStaleSummary() {
  const ids = await visitWithSummary();
  await setSummaryArchived(true);
  await crc.must('formSave', {
    formId: ids.formId,
    values: values({ SYSBP: '150' }),
    reasonForChange: reason,
  });
  await sign(ids);
  return ids;
}

describe('publishing', () => {
  test.each(toTestCases({ ...CLOSED, ...FROZEN }))(
    'leaves %s alone, which catches up later',
    async (name, close, reopen) => {
      const formOid = name.replaceAll(' ', '_');
      const ids = await visitWithStaleSummary();
      await close(ids);
      const before = await loadStored(ids);
      await edit('designFormAdd', { eventOid: 'FOLLOW_UP', formOid, name });
      await edit('designVersionUpload', { formOid, xlsForm: await xlsForm([{ oid: 'text' }]) });
      await setSummaryArchived(false);
      expect(await loadStored(ids)).toEqual(before);

      await reopen(ids);
      expect(await summaryOf(ids)).toEqual({ copy: '150', signed: false });
      expect((await crc.casebook(ids.participantId)).form(formOid).status).toBe('NOT_STARTED');
      expect(await lastAudit(trial, ids.participantId, 12)).toEqual(
        expect.arrayContaining([
          'system ITEM_VALUE copy 120>150',
          expect.stringMatching(`^system FORM_ADDED ${formOid} .*${DEFERRED}`),
        ]),
      );
      await edit('designFormArchive', { eventOid: 'FOLLOW_UP', formOid, archived: true });
      await publish();
    },
  );

  test('waits for the last of several locks, and catches up once', async () => {
    const ids = await visitWithStaleSummary();
    await setSiteStatus('LOCKED');
    await setEnvironmentStatus('FROZEN');
    await setSummaryArchived(false);
    const before = await loadStored(ids);
    await setSiteStatus('FROZEN');
    await setEnvironmentStatus('AVAILABLE');
    const move = { participantId: ids.participantId, siteId: siteIds[1], reason };
    await expectForbidden(
      trial,
      'study-data-manager',
      'participantReassign',
      move,
      'PARTICIPANT_REASSIGN',
      'SITE_FROZEN',
    );
    expect(await loadStored(ids)).toEqual(before);
    expect(await crc.node(ids.eventId, 'signatures { status }')).toEqual({
      signatures: [{ status: 'VALID' }],
    });

    await setSiteStatus('AVAILABLE');
    expect(await summaryOf(ids)).toEqual({ copy: '150', signed: false });
    expect(await lastAudit(trial, ids.participantId, 5)).toContain(
      `system EVENT_SIGNED true>false (${DEFERRED})`,
    );
    await sign(ids);
    const after = await loadStored(ids);
    await setSiteStatus('LOCKED');
    await setSiteStatus('AVAILABLE');
    expect(await loadStored(ids)).toEqual(after);
  });

  test('moves an untouched form to the new version when its site reopens', async () => {
    const { participantId, formId } = await visit('scheduled');
    const version = async () =>
      (await loadStored({ participantId })).forms.find(({ id }) => formId.endsWith(id)).version_oid;
    await setSiteStatus('LOCKED');
    await revise('VITALS', { PULSE: { label: 'Pulse', dataType: 'INTEGER' } });
    await publish();
    expect(await version()).toBe('VITALS_V1');
    await setSiteStatus('AVAILABLE');
    expect(await version()).toBe('VITALS_V2');
  });

  test('keeps a signature that was given after it, while the event was locked', async () => {
    const ids = await visitWithSummary();
    await manager.must('eventLock', { eventId: ids.eventId });
    await setSummaryArchived(true);
    await sign(ids);
    await manager.must('eventUnlock', { eventId: ids.eventId });
    expect(await crc.node(ids.eventId, 'signed signatures { status }')).toEqual({
      signed: true,
      signatures: [{ status: 'VALID' }],
    });
    await setSummaryArchived(false);
  });

  test('catches up in the same way, whether or not a blinded input had changed', async () => {
    const pharmacist = trial.as('pharmacist');
    const twins = [];
    for (const arm of ['ACTIVE', 'PLACEBO']) {
      const { participantId, eventId } = await visitWithSummary();
      await crc.must('eventSchedule', {
        participantId,
        definitionId: definitions.BASELINE,
        startDate: '2026-05-01',
      });
      const formId = (await crc.casebook(participantId)).form('DOSING').id;
      await pharmacist.must('formSave', { formId, values: values({ ARM: arm }) });
      twins.push({ participantId, eventId, formId });
    }
    await setSummaryArchived(true);
    for (const { formId, eventId } of twins) {
      await pharmacist.must('formSave', { formId, values: values({ ARM: 'PLACEBO' }) });
      await sign({ eventId });
    }
    await setSiteStatus('LOCKED');
    await setSummaryArchived(false);
    const from = new Date().toISOString();
    await setSiteStatus('AVAILABLE');

    const seen = [];
    for (const { participantId, eventId } of twins) {
      expect(valueOf((await pharmacist.casebook(participantId)).form('SUMMARY'), 'arm')).toBe('PLACEBO');
      const filter = `{ participantId: "${participantId}", from: "${from}" }`;
      seen.push([
        await manager.node(eventId, 'status signed signatures { status } forms { status }'),
        await manager.environment(
          `auditEntries(filter: ${filter}) { totalCount nodes { change actor { name } withheld } }`,
        ),
        await manager.node(eventId, 'version forms { version }'),
      ]);
    }
    expect(seen[0]).toEqual(seen[1]);
  });
});

describe('coding', () => {
  const NOTES = { formOid: 'VITALS', itemOid: 'NOTES' };
  const TERM = { formOid: 'ADVERSE_EVENT', itemOid: 'TERM' };
  const setModules = (modules) => manager.must('studySettingsUpdate', { studyId, modules });
  const saveNotes = ({ formId }, NOTES) => crc.must('formSave', { formId, values: values({ NOTES }) });
  async function setCoding(verbatims, meddraVersion = 'invented-1') {
    await edit('designCodingSet', { meddraVersion, verbatims });
    await publish();
  }
  async function codeOf({ formId }) {
    const { items } = await manager.node(formId, 'items { oid coding { term { lltName version } } }');
    return items.find(({ oid }) => oid === 'NOTES').coding?.term;
  }
  const nausea = { lltName: 'Nausea', version: 'invented-1' };
  beforeAll(() => setCoding([TERM, NOTES]));
  const FORM = closeAndReopen(manager, 'formRemove', 'formRestore', ({ formId }) => ({ formId }));

  test.each(
    toTestCases({
      ...CLOSED,
      'a removed form': FORM,
      'a locked environment': environmentClosure('LOCKED'),
      'an archived environment': environmentClosure('ARCHIVED'),
    }),
  )('switching the module on leaves %s alone, which catches up later', async (_, close, reopen) => {
    await setModules(MODULES.filter((module) => module !== 'CODING'));
    const ids = await visit('started');
    await saveNotes(ids, 'Nausea');
    await close(ids);
    const before = await loadStored(ids);
    await setModules(MODULES);
    expect(await loadStored(ids)).toEqual(before);
    expect(await codeOf(ids)).toBeNull();

    await reopen(ids);
    expect(await codeOf(ids)).toEqual(nausea);
    expect(await lastAudit(trial, ids.participantId, 4)).toContain(
      `system CODING_STATUS NOTES NEEDS_CODE>NEEDS_REVIEW (${DEFERRED})`,
    );
  });

  test('shows no code of an earlier text while it waits', async () => {
    const changed = await visit('started');
    const kept = await visit('started');
    for (const ids of [changed, kept]) await saveNotes(ids, 'Nausea');
    await setCoding([TERM]);
    await saveNotes(changed, 'Cough');
    await setSiteStatus('LOCKED');
    await setCoding([TERM, NOTES]);
    expect([await codeOf(changed), await codeOf(kept)]).toEqual([undefined, nausea]);
    await setSiteStatus('AVAILABLE');
    expect(await codeOf(changed)).toEqual({ ...nausea, lltName: 'Cough' });
  });

  test('moves to a new dictionary once a site is merely frozen', async () => {
    const ids = await visit('started');
    await saveNotes(ids, 'Nausea');
    await trial.asOperator((tx) => loadDictionary(tx, { ...INVENTED_DICTIONARY, version: 'invented-2' }));
    await setSiteStatus('LOCKED');
    await setCoding([TERM, NOTES], 'invented-2');
    expect(await codeOf(ids)).toEqual(nausea);
    await setSiteStatus('FROZEN');
    expect(await codeOf(ids)).toEqual({ ...nausea, version: 'invented-2' });
    await setSiteStatus('AVAILABLE');
  });
});

test.each(
  toTestCases({ 'a locked site': siteClosure('LOCKED'), 'a removed site': CLOSED['a removed site'] }),
)('batches of rules and of migrations leave %s alone', async (_, close, reopen) => {
  const ids = await visit('started');
  const actions = query() + insert('WEIGHT', 'SYSBP') + schedule('BASELINE', 'FOLLOW_UP + 7');
  const xml = ruleFile(['ALL', 'FOLLOW_UP.VITALS.VITALS_MAIN.SYSBP', 'SYSBP eq 120', actions]);
  await close();
  const before = await loadStored(ids);
  const { rules } = await manager.must('rulesAdd', { environmentId, xml }, 'rules { id }');
  expect((await produce(manager, 'rulesRun', { environmentId })).text).toContain('Refused');
  const move = {
    environmentId,
    formOid: 'VITALS',
    fromVersionOid: 'VITALS_V2',
    toVersionOid: 'VITALS_V1',
    siteIds: [siteId],
  };
  expect((await produce(manager, 'formsMigrate', move)).text).toContain('Refused');
  expect(await loadStored(ids)).toEqual(before);

  await reopen();
  await produce(manager, 'rulesRun', { environmentId });
  expect(valueOf((await crc.casebook(ids.participantId)).form('VITALS'), 'WEIGHT')).toBe('120');
  await manager.must('ruleRemove', { ruleId: rules[0].id });
});

test('the audit trail still verifies afterwards', async () => {
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});
