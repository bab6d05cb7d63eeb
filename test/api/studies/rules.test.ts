import { parse } from 'csv-parse/sync';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { storeSeal } from '../../../src/services/design/tag-store.js';
import { RULES_RUN } from '../../../src/services/rules/batch.js';
import { queueDueRules } from '../../../src/services/rules/schedule.js';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { expectNoChanges, expectForbidden, expectUserError, lastAudit } from '../../support/expectations.js';
import { produce } from '../../support/files.js';
import { columns, runImport } from '../../support/imports.js';
import { afterFirstStep, siteManagerWith } from '../../support/mid-job.js';
import {
  email,
  EVERY_ACTION,
  insert,
  notification,
  query,
  ruleFile,
  schedule,
  showOrHide,
} from '../../support/rules.js';
import { smtpForFile } from '../../support/smtp.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp, worker: { sweepMs: 200 } });
const MANAGER = 'study-data-manager';
const [manager, crc, pharmacist] = [MANAGER, 'site-crc', 'pharmacist'].map((name) => trial.as(name));
const { environmentId, studyId, siteIds, definitions, visit, signing } = await casebookMaker(trial);
const { edit, revise, publish, pending } = await demoDesigner(trial);

await trial.sql(`UPDATE users SET email = username || '@example.org'`);
await revise('DOSING', { CODE: { label: 'Code', dataType: 'TEXT' } });
await edit('designItemTagsSet', { formOid: 'DOSING', itemOid: 'CODE', tags: ['unblinded'] });
const BASELINE_DATE =
  "instance('clinicaldata')//StudyEventData[@StudyEventOID='BASELINE']/@OpenClinica:StartDate";
await edit('designFormAdd', { eventOid: 'SCREENING', formOid: 'PLAN', name: 'Plan' });
await edit('designVersionUpload', {
  formOid: 'PLAN',
  xlsForm: await xlsForm([{ oid: 'ready' }, { oid: 'due', calculation: BASELINE_DATE }]),
});
await publish();

const SYSBP = 'FOLLOW_UP.VITALS.VITALS_MAIN.SYSBP';
const addRules = async (...rules) =>
  (await manager.must('rulesAdd', { environmentId, xml: ruleFile(...rules) }, 'rules { id }')).rules.map(
    ({ id }) => id,
  );
const save = async (formId, byOid, { client = crc, row = 1, reasonForChange } = {}) =>
  (
    await client.must(
      'formSave',
      { formId, values: values(byOid, row), reasonForChange },
      'form { items { oid row value ruleDisplay { shown message } } }',
    )
  ).form;
const queriesOn = async (id, client = manager) =>
  (await client.node(id, 'dataQueries { status }')).dataQueries.map(({ status }) => status);
const activityOf = async (id) =>
  (await manager.node(id, 'activity { nodes { outcome detail } }')).activity.nodes.map(
    (each) => `${each.outcome} ${each.detail}`,
  );
const runAndReport = async (input) =>
  parse((await produce(manager, 'rulesRun', { environmentId, ...input })).text, { bom: true, columns: true });
const labelOf = async ({ participantId }) => (await manager.node(participantId, 'label')).label;
const mailsTo = (address) => smtp.received.filter(({ recipients }) => recipients.includes(address));
const waitForMail = () =>
  vi.waitFor(
    async () => {
      expect(
        await trial.sql(`SELECT FROM graphile_worker.jobs WHERE task_identifier IN ('mail', 'rules')`),
      ).toEqual([]);
    },
    { timeout: 60_000 },
  );

/** Adds a participant with the event `eventOid`, and returns the IDs of that event and of its form `oid`. */
async function participantWithForm(eventOid, oid) {
  const { participantId } = await visit('scheduled');
  await crc.must('eventSchedule', {
    participantId,
    definitionId: definitions[eventOid],
    startDate: '2026-05-01',
  });
  const casebook = await crc.casebook(participantId);
  return { participantId, eventId: casebook.event(eventOid).id, formId: casebook.form(oid).id };
}

afterEach(async () => {
  const { rules } = await manager.environment('rules(first: 1000) { nodes { id removed } }');
  for (const { id } of rules.nodes.filter(({ removed }) => !removed))
    await manager.must('ruleRemove', { ruleId: id });
});

describe('managing rules', () => {
  test('a manager adds, views, tests, downloads, removes and restores, and each change is audited', async () => {
    const [ruleId] = await addRules(EVERY_ACTION);
    expect(
      await manager.node(ruleId, 'oid fault nextRunAt actions { kind destinations { oid } }'),
    ).toMatchObject({
      oid: 'ALL',
      fault: null,
      nextRunAt: expect.stringContaining('T17:00:00'),
      actions: expect.arrayContaining([{ kind: 'EVENT', destinations: [{ oid: 'BASELINE' }] }]),
    });
    const tested = await expectNoChanges(trial, () =>
      manager.node(
        ruleId,
        'test(values: [{ path: "SYSBP", value: "190" }, { path: "SCREENING", value: "2026-01-28" }]) { result actions { destination value } }',
      ),
    );
    expect(tested.test[0].result).toBe(true);
    expect(tested.test[0].actions).toContainEqual({ destination: 'WEIGHT', value: '95' });
    expect(tested.test[0].actions).toContainEqual({ destination: 'BASELINE.STARTDATE', value: '2026-02-04' });

    const { xml } = await manager.must('rulesDownload', { environmentId }, 'xml');
    const again = await expectNoChanges(trial, () =>
      manager.must('rulesAdd', { environmentId, xml }, 'rules { id }'),
    );
    expect(again.rules).toEqual([{ id: ruleId }]);
    await manager.must('ruleRemove', { ruleId, reason: 'Not yet.' });
    await expectUserError(trial, MANAGER, 'rulesDownload', { environmentId }, 'INVALID', 'environmentId');
    expect((await manager.must('ruleRestore', { ruleId }, 'rule { removed }')).rule).toEqual({
      removed: false,
    });
    expect(
      JSON.stringify(await trial.as('admin').node(studyId, 'auditEntries(first: 1000) { nodes { change } }')),
    ).not.toContain('RULE_');
    const { auditEntries } = await manager.node(studyId, 'auditEntries(first: 1000) { nodes { change } }');
    expect(auditEntries.nodes.slice(-4).map(({ change }) => change)).toEqual([
      'RULE_SAVED',
      'RULE_DOWNLOADED',
      'RULE_REMOVED',
      'RULE_REMOVED',
    ]);
  });

  test.each(['site-data-manager', 'study-monitor'])('%s is refused each action', async (username) => {
    const rule = ['REFUSED', SYSBP, 'SYSBP gt 1', query()];
    const [ruleId] = await addRules(rule);
    await expectForbidden(trial, username, 'rulesAdd', { environmentId, xml: ruleFile(rule) }, 'RULE_ADD');
    await expectForbidden(trial, username, 'rulesRun', { environmentId }, 'RULE_ADD');
    await expectForbidden(trial, username, 'ruleRemove', { ruleId }, 'RULE_REMOVE');
    await expectForbidden(trial, username, 'ruleRestore', { ruleId }, 'RULE_REMOVE');
    await expectForbidden(trial, username, 'rulesDownload', { environmentId }, 'RULE_DOWNLOAD');
    await expect(trial.as(username).environment('rules { totalCount }')).rejects.toThrow(
      'RULE_VIEW is refused',
    );
    await expect(trial.as(username).node(ruleId, 'expression')).rejects.toThrow('RULE_VIEW is refused');
    await expect(trial.as(username).node(ruleId, 'test { result }')).rejects.toThrow('RULE_TEST is refused');
  });

  test.each([
    [['BAD', 'NOPE', '1 eq 1', query()], 'Line 6, rule BAD: NOPE names no item'],
    [['BAD', 'KIT', 'NOPE eq 1', query()], 'Line 11, rule BAD: NOPE names no item'],
    [['BAD', 'KIT', '1 eq 1', insert('NOPE', '1')], 'Line 8, rule BAD: NOPE names no item'],
    [['BAD', 'KIT', 'KIT = 1', query()], 'Line 11: The expression has "="'],
    [['BAD', 'KIT', '1 eq 1', '<RandomizeAction/>'], 'Line 8: RandomizeAction is not supported'],
    [['BAD', 'KIT', 'ARM eq "ACTIVE"', query()], 'Line 6, rule BAD: It would reveal ARM through KIT'],
  ])('a file with bad rule %# is refused whole', async (bad, message) => {
    const xml = ruleFile(['GOOD', SYSBP, '1 eq 1', query()], bad);
    await expectUserError(trial, MANAGER, 'rulesAdd', { environmentId, xml }, 'INVALID', 'xml', message);
  });
});

describe('on the write path', () => {
  test('a query is raised once, closed when the value is corrected, and stays closed once a user closed it', async () => {
    await addRules(['PULSE', SYSBP, 'SYSBP lte DIABP', query()]);
    const { formId, participantId } = await visit('started');
    await save(formId, { DIABP: '130' });
    await Promise.all([save(formId, { DIABP: '140' }), save(formId, { SYSBP: '110' })]);
    expect(await queriesOn(formId)).toEqual(['NEW']);
    expect(await lastAudit(trial, participantId, 6)).toContain(
      'PULSE DATA_QUERY_STATUS SYSBP >NEW (Please check.)',
    );
    await save(formId, { DIABP: '70' });
    expect(await queriesOn(formId)).toEqual(['CLOSED']);

    await save(formId, { DIABP: '150' });
    const { dataQueries } = await manager.node(formId, 'dataQueries { id }');
    await manager.must('dataQueryClose', { dataQueryId: dataQueries[1].id, text: 'Confirmed.' });
    await crc.must('formComplete', { formId });
    expect(await queriesOn(formId)).toEqual(['CLOSED', 'CLOSED']);
  });

  test('each row of a repeating group is evaluated separately', async () => {
    await addRules(['SINCE', 'SINCE', 'DRUG ne "" and SINCE eq ""', query()]);
    const { formId } = await participantWithForm('SCREENING', 'HISTORY');
    await save(formId, { DRUG: 'Aspirin', SINCE: '2020' });
    await save(formId, { DRUG: 'Statin' }, { row: 2 });
    expect((await manager.node(formId, 'dataQueries { item { row } }')).dataQueries).toEqual([
      { item: { row: 2 } },
    ]);
    await save(formId, { DRUG: null }, { row: 2 });
    expect(await queriesOn(formId)).toEqual(['CLOSED']);
  });

  test('an action runs only in the phases that its Run element enables', async () => {
    const run =
      '<Run InitialDataEntry="false" AdministrativeDataEntry="true" DoubleDataEntry="false" ImportDataEntry="false" Batch="false"/>';
    await addRules(['LATE', SYSBP, 'SYSBP gt 100', query('Changed late.', run)]);
    const { formId } = await visit('complete');
    expect(await runAndReport({})).toEqual([]);
    expect(await queriesOn(formId)).toEqual([]);
    await save(formId, { SYSBP: '121' }, { reasonForChange: 'Typo.' });
    expect(await queriesOn(formId)).toEqual(['NEW']);
  });

  test('an import triggers the actions that allow it', async () => {
    await addRules([
      'IMPORTED',
      SYSBP,
      'SYSBP gt 200',
      query('Runs.') + query('Does not.', '<Run ImportDataEntry="false"/>'),
    ]);
    const target = await visit('scheduled');
    const mapping = {
      participantColumn: 'ID',
      eventOid: 'FOLLOW_UP',
      eventRepeatColumn: 'N',
      formOid: 'VITALS',
      columns: columns('SYSBP'),
    };
    await runImport(manager, 'tableImport', environmentId, `ID,N,SYSBP\n${await labelOf(target)},1,210\n`, {
      mapping,
    });
    const { dataQueries } = await manager.node(target.formId, 'dataQueries { entries { text } }');
    expect(dataQueries).toEqual([{ entries: [{ text: 'Runs.' }] }]);
  });

  test('an insert is attributed to the rule, clears the signature and verification, and replays from the audit trail', async () => {
    const { participantId, formId } = await participantWithForm('BASELINE', 'DOSING');
    const vitals = (await crc.casebook(participantId)).event('FOLLOW_UP');
    const vitalsId = vitals.forms[0].id;
    await save(vitalsId, { SYSBP: '120', DIABP: '80' });
    await crc.must('formComplete', { formId: vitalsId });
    await manager.must('formsVerify', { forms: [{ formId: vitalsId }] });
    await trial.as('site-investigator').must('eventSign', await signing(vitals.id));
    await addRules(['COPY', 'KIT', 'KIT ne ""', insert('FOLLOW_UP.VITALS.VITALS_MAIN.NOTES', 'KIT')]);
    await save(formId, { KIT: 'K-7' });

    const FORM = 'items { oid row value } verification { status } event { signed }';
    const form = await manager.node(vitalsId, FORM);
    expect(valueOf(form, 'NOTES')).toBe('K-7');
    expect(form).toMatchObject({
      verification: { status: 'CHANGED_SINCE_VERIFIED' },
      event: { signed: false },
    });
    const { auditEntries } = await manager.environment(
      `auditEntries(filter: { formId: "${vitalsId}", itemOid: "NOTES" }) { nodes { actor { kind name } newValue } }`,
    );
    expect(auditEntries.nodes).toEqual([{ actor: { kind: 'RULE', name: 'COPY' }, newValue: 'K-7' }]);
    const EVENTS = '{ events { status signed forms { status items { oid value } } } }';
    const { now, replayed } = await trial
      .as('geneticist')
      .node(
        participantId,
        `now: casebook ${EVENTS} replayed: casebook(asOf: "2999-01-01T00:00:00Z") ${EVENTS}`,
      );
    expect(replayed).toEqual(now);
  });

  test('an event is scheduled, follows its source, and keeps a date that a user chose', async () => {
    await addRules([
      'NEXT',
      'SCREENING.STARTDATE',
      'SCREENING.STATUS ne "skipped"',
      schedule('BASELINE', 'SCREENING.STARTDATE + 31'),
    ]);
    const { participantId, eventId, formId } = await participantWithForm('SCREENING', 'VITALS');
    const baselineId = (await crc.casebook(participantId)).event('BASELINE').id;
    const date = async () => (await crc.node(baselineId, 'startDate')).startDate;
    expect(await date()).toBe('2026-06-01');
    await crc.must('eventDatesUpdate', { eventId, startDate: '2026-05-02' });
    expect(await date()).toBe('2026-06-02');
    await crc.must('eventDatesUpdate', { eventId: baselineId, startDate: '2026-06-05' });
    await save(formId, { SYSBP: '120' });
    expect(await date()).toBe('2026-06-05');
  });

  test('a calculation follows an event that a rule scheduled', async () => {
    await addRules([
      'READY',
      'SCREENING.PLAN.main.ready',
      'ready eq "yes"',
      schedule('BASELINE', 'SCREENING + 31'),
    ]);
    const { formId } = await participantWithForm('SCREENING', 'PLAN');
    expect(valueOf(await save(formId, { ready: 'yes' }), 'due')).toBe('2026-06-01');
  });

  test('an item is shown and hidden, and keeps its value', async () => {
    const [ruleId] = await addRules(['WHY', SYSBP, 'SYSBP gt 180', showOrHide('NOTES')]);
    const { formId } = await visit('scheduled');
    const notes = async (byOid) => (await save(formId, byOid)).items.find(({ oid }) => oid === 'NOTES');
    expect((await notes({ SYSBP: '190', NOTES: 'Anxious.' })).ruleDisplay).toEqual({
      shown: true,
      message: 'ShowAction',
    });
    expect(await notes({ SYSBP: '120' })).toMatchObject({ value: 'Anxious.', ruleDisplay: { shown: false } });
    await manager.must('ruleRemove', { ruleId });
    expect((await notes({})).ruleDisplay).toBeNull();
  });

  test("a rule that cannot act leaves the user's write alone, and says why once", async () => {
    const { participantId, eventId } = await participantWithForm('BASELINE', 'DOSING');
    await manager.must('eventLock', { eventId });
    const formId = (await crc.casebook(participantId)).form('VITALS').id;
    await trial.sql(`ALTER TABLE data_query_entries ADD CONSTRAINT broken CHECK (text <> 'Breaks.')`);
    const ids = await addRules(
      ['LOCKED', SYSBP, 'SYSBP gt 1', insert('BASELINE.DOSING.DOSING_MAIN.KIT', '"K"')],
      ['TYPE', SYSBP, 'SYSBP gt 1', insert('WEIGHT', '"heavy"')],
      ['DATE', SYSBP, 'SYSBP gt 1', schedule('SCREENING', '"soon"')],
      ['ZERO', SYSBP, 'SYSBP / 0 gt 1', query()],
      ['CRASH', SYSBP, 'SYSBP gt 1', query('Breaks.')],
    );
    const form = await save(formId, { SYSBP: '120' });
    expect([valueOf(form, 'SYSBP'), valueOf(form, 'WEIGHT'), await queriesOn(formId)]).toEqual([
      '120',
      null,
      [],
    ]);
    const logged = trial.logged.map((line) => JSON.parse(line)).filter(({ ruleId }) => ruleId);
    expect(logged.map(({ ruleId, error }) => [`Rule_${ruleId}`, error.code])).toEqual([[ids[4], '23514']]);
    await manager.must('ruleRemove', { ruleId: ids[4] });
    await save(formId, { SYSBP: '121' });
    expect(await Promise.all(ids.map(activityOf))).toEqual(
      ['event is locked', 'WEIGHT must be a number', 'no whole date', 'divides by zero', 'undone'].map(
        (cause) => [expect.stringMatching(new RegExp(`^SKIPPED .*${cause}`))],
      ),
    );
  });

  test('rules that keep triggering each other are stopped', async () => {
    const [up] = await addRules(
      ['UP', SYSBP, 'SYSBP gt 0', insert('DIABP', 'SYSBP + 1')],
      ['BACK', 'FOLLOW_UP.VITALS.VITALS_MAIN.DIABP', 'DIABP gt 0', insert('SYSBP', 'DIABP + 1')],
    );
    const form = await save((await visit('scheduled')).formId, { SYSBP: '100' });
    expect(valueOf(form, 'SYSBP')).toBe('120');
    expect((await activityOf(up))[0]).toBe('SKIPPED Rules set each other off 10 times, and were stopped.');
  });
});

describe('in a batch and on a schedule', () => {
  test('a dry run changes nothing, each mail names its own participant, and a second run does nothing', async () => {
    const visits = [await visit('started'), await visit('started')];
    for (const { formId } of visits) await save(formId, { NOTES: 'batch' });
    const labels = await Promise.all(visits.map(labelOf));
    await addRules([
      'MAIL',
      SYSBP,
      'NOTES eq "batch"',
      query() + email('safety@example.org', 'About ${participant.id}.'),
    ]);

    const dry = await runAndReport({ dryRun: true });
    expect(dry.map((line) => `${line.Participant} ${line.Action}`).sort()).toEqual(
      labels.flatMap((label) => [`${label} EMAIL`, `${label} QUERY`]).sort(),
    );
    await waitForMail();
    expect([await queriesOn(visits[0].formId), mailsTo('safety@example.org')]).toEqual([[], []]);
    expect(await runAndReport({})).toEqual(dry);
    expect(await runAndReport({})).toEqual([]);
    await waitForMail();
    expect(
      mailsTo('safety@example.org')
        .map(({ text }) => /^About (\w+)\.\s+.*Participant (\w+), Follow-up 1/s.exec(text).slice(1))
        .sort(),
    ).toEqual(labels.map((label) => [label, label]).sort());
  });

  test("a batch skips a participant who leaves the requester's sites meanwhile", async () => {
    await addRules(['ANY', 'SCREENING.VITALS.VITALS_MAIN.SYSBP', 'SYSBP gt 0', query()]);
    const requester = siteManagerWith(trial, 'RULE_TEST');
    const { id: participantId } = await manager.participant('101-002');
    afterFirstStep(RULES_RUN, () =>
      manager.must('participantReassign', { participantId, siteId: siteIds[1], reason: 'Moved house' }),
    );
    const { text } = await produce(requester, 'rulesRun', { environmentId, dryRun: true });
    const lines = parse(text, { bom: true, columns: true });
    expect(lines.slice(0, 2).map((line) => line.Participant)).toEqual(['101-001', '101-003']);
  });

  test("a batch skips the versions that lack a rule's item, and finishes", async () => {
    const { formId, participantId } = await participantWithForm('BASELINE', 'DOSING');
    await save(formId, { KIT: 'new' });
    await revise('DOSING', { LOT: { label: 'Lot', dataType: 'TEXT' } });
    await publish();
    const newer = await participantWithForm('BASELINE', 'DOSING');
    await save(newer.formId, { KIT: 'new' });
    await addRules(
      ['TARGET', 'LOT', 'KIT eq "new"', query()],
      ['READS', 'KIT', 'KIT eq "new" and LOT eq ""', query()],
      ['WRITES', 'KIT', 'KIT eq "new"', insert('LOT', '"L1"')],
    );
    const lines = await runAndReport({});
    const outcomesFor = (label) =>
      lines.filter((line) => line.Participant === label).map((line) => `${line.Rule} ${line.Outcome}`);
    expect(outcomesFor(await labelOf({ participantId }))).toEqual(['READS SKIPPED', 'WRITES SKIPPED']);
    expect(outcomesFor(await labelOf(newer))).toEqual([
      'TARGET DONE',
      'READS DONE',
      'WRITES DONE',
      'READS DONE',
    ]);
  });

  test('a reminder waits for its hour, and is sent once however many nodes poll', async () => {
    await trial.sql(`UPDATE studies SET modules = '{PARTICIPATE}'`);
    const [ruleId] = await addRules([
      'REMIND',
      'FOLLOW_UP.STARTDATE',
      'FOLLOW_UP.STARTDATE eq 2031-01-01',
      notification('${participant}', '${event.name}', 'Dear ${participant.firstname}'),
      '06:00',
    ]);
    const { participantId, eventId } = await visit('scheduled');
    await crc.must('participantContactUpdate', { participantId, firstName: 'Ada', email: 'ada@example.org' });
    await crc.must('eventDatesUpdate', { eventId, startDate: '2031-01-01' });
    expect(await activityOf(ruleId)).toEqual([]);

    await trial.sql(`UPDATE rules SET next_run_at = now() - interval '3 days' WHERE next_run_at IS NOT NULL`);
    await Promise.all([1, 2, 3].map(() => queueDueRules(trial.runtime.db)));
    expect(await smtp.next('ada@example.org')).toMatchObject({ subject: 'Follow-up', text: 'Dear Ada\n' });
    await waitForMail();
    expect(mailsTo('ada@example.org')).toHaveLength(1);
    const wait = Date.parse((await manager.node(ruleId, 'nextRunAt')).nextRunAt) - Date.now();
    expect(Math.ceil(wait / 86_400_000)).toBe(1);
  });
});

describe('blinding', () => {
  // A blinded manager can add these rules only while the tag is not sealed, and must learn nothing from them.
  beforeAll(() => trial.asOperator((tx) => storeSeal(tx, studyId.split('_')[1], 'unblinded', false)));

  async function participantsInBothArms() {
    const pair = [];
    for (const ARM of ['ACTIVE', 'PLACEBO']) {
      pair.push(await participantWithForm('BASELINE', 'DOSING'));
      await save(pair.at(-1).formId, { ARM }, { client: pharmacist });
    }
    return pair;
  }

  /** Returns everything that a manager can see of a casebook, without IDs and times. */
  async function visibleToManager({ participantId, formId }) {
    const { auditEntries } = await manager.environment(
      `auditEntries(first: 1000, filter: { participantId: "${participantId}" }) { totalCount nodes { change actor { kind name } field row withheld reason } }`,
    );
    const form = await manager.node(
      formId,
      'version status dataQueries { status } items { value ruleDisplay { shown } } event { version participant { version } }',
    );
    return { auditEntries, form };
  }

  test('the two arms look alike to a manager, whatever a rule finds', async () => {
    const recipients = ['pharmacist', 'other-site-crc', MANAGER, 'outsider'].map(
      (name) => `${name}@example.org`,
    );
    const [active, placebo] = await participantsInBothArms();
    const [ruleId] = await addRules([
      'ARMED',
      'ARM',
      'ARM eq "ACTIVE"',
      query() + email(recipients.join()) + showOrHide('CODE') + insert('CODE', '"A"'),
    ]);
    expect([...(await runAndReport({ dryRun: true })), ...(await runAndReport({}))]).toEqual([]);
    const later = await participantsInBothArms();
    for (const [one, other] of [[active, placebo], later]) {
      expect(await visibleToManager(one)).toEqual(await visibleToManager(other));
      expect(valueOf(await save(one.formId, {}, { client: pharmacist }), 'CODE')).toBe('A');
      expect(valueOf(await save(other.formId, {}, { client: pharmacist }), 'CODE')).toBeNull();
      expect([await queriesOn(one.formId, pharmacist), await queriesOn(other.formId, pharmacist)]).toEqual([
        ['NEW'],
        [],
      ]);
    }
    expect(await manager.node(ruleId, 'activity { totalCount nodes { detail } }')).toEqual({
      activity: { totalCount: 0, nodes: [] },
    });
    await expect(
      manager.node(ruleId, `test(participantId: "${active.participantId}") { result }`),
    ).rejects.toThrow('FORM_READ is refused');
    await waitForMail();
    expect(recipients.map((address) => mailsTo(address).length > 0)).toEqual([true, false, false, false]);
  });

  test('inserting a guess does not show whether it was right', async () => {
    const [active, placebo] = await participantsInBothArms();
    await addRules(['GUESS', 'KIT', 'KIT eq "guess"', insert('ARM', '"ACTIVE"')]);
    for (const { formId } of [active, placebo]) await save(formId, { KIT: 'guess' });
    expect(await visibleToManager(active)).toEqual(await visibleToManager(placebo));
  });

  test('a rule that replaces a restricted one reveals none of its results', async () => {
    const pair = await participantsInBothArms();
    await addRules(['SWAP', 'KIT', 'KIT eq "swap" and ARM eq "ACTIVE"', email('pharmacist@example.org')]);
    for (const { formId } of pair) await save(formId, { KIT: 'swap' });
    const [ruleId] = await addRules(['SWAP', 'KIT', 'KIT eq "swap"', email('pharmacist@example.org')]);
    expect(await activityOf(ruleId)).toEqual([]);
    expect(await runAndReport({ dryRun: true })).toHaveLength(2);
    const tested = await manager.node(
      ruleId,
      `test(participantId: "${pair[0].participantId}") { result inputs { value } }`,
    );
    expect(tested.test).toEqual([{ result: true, inputs: [{ value: 'swap' }] }]);
  });

  test('a tag that would make a rule leak is not published, and the rule is not restored after it', async () => {
    const [ruleId] = await addRules(['HEAVY', SYSBP, 'WEIGHT gt 150', query()]);
    await edit('designItemTagsSet', { formOid: 'VITALS', itemOid: 'WEIGHT', tags: ['unblinded'] });
    expect((await pending('obstacles')).obstacles).toEqual([
      expect.stringMatching(/rule HEAVY.*reveal WEIGHT through SYSBP/),
    ]);
    await expectUserError(
      trial,
      MANAGER,
      'studyPublish',
      { environmentId },
      'INVALID',
      'environmentId',
      'HEAVY',
    );
    await manager.must('ruleRemove', { ruleId });
    await publish();
    await expectUserError(trial, MANAGER, 'ruleRestore', { ruleId }, 'INVALID', 'ruleId', 'reveal WEIGHT');
  });
});

// This test must come last, because rules are never deleted.
test('neither an upload nor a restore goes past the limit', async () => {
  const [ruleId] = await addRules(['SPARE', SYSBP, 'SYSBP gt 1', query()]);
  await manager.must('ruleRemove', { ruleId });
  await trial.sql(`
      INSERT INTO rules (id, environment_id, source, removed, uploaded_at)
      SELECT gen_random_uuid(), environment_id, jsonb_set(source::jsonb, '{oid}', to_jsonb('COPY' || n)), FALSE, now()
      FROM rules, generate_series(1, 2000) n WHERE source ->> 'oid' = 'SPARE'`);
  try {
    const xml = ruleFile(['MORE', SYSBP, 'SYSBP gt 1', query()]);
    await expectUserError(trial, MANAGER, 'rulesAdd', { environmentId, xml }, 'LIMIT_REACHED', 'xml');
    await expectUserError(trial, MANAGER, 'ruleRestore', { ruleId }, 'LIMIT_REACHED', 'ruleId');
  } finally {
    await trial.sql('UPDATE rules SET removed = TRUE');
  }
});
