// What Trialgate writes by itself waits for a lock or a status as a user's change would, and is not lost.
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
import { elsewhere } from '../../support/forms.js';
import { insert, query, ruleFile, schedule } from '../../support/rules.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const { environmentId, studyId, siteIds, definitions, visit, signing } = await casebookMaker(trial);
const { edit, publish, revise } = await demoDesigner(trial);
const [manager, crc, investigator] = ['study-data-manager', 'site-crc', 'site-investigator'].map(trial.as);
const [siteId] = siteIds;
const reason = 'Because';
const DEFERRED = 'This change waited for a lock or a status to be lifted.';

const siteStatus = (status) => manager.must('siteStatusChange', { siteId, status });
const environmentStatus = (status) => manager.must('environmentStatusChange', { environmentId, status });
const pair = (client, close, reopen, input) => [
  (ids) => client.must(close, { ...input(ids), reason }),
  (ids) => client.must(reopen, { ...input(ids), reason }),
];
const site = (status) => [() => siteStatus(status), () => siteStatus('AVAILABLE')];
const environment = (status) => [() => environmentStatus(status), () => environmentStatus('AVAILABLE')];

/** How to close a casebook, and to reopen it. */
const CLOSED = {
  'a locked site': site('LOCKED'),
  'a pending site': site('PENDING'),
  'a removed site': pair(manager, 'siteRemove', 'siteRestore', () => ({ siteId })),
  'a locked event': pair(manager, 'eventLock', 'eventUnlock', ({ eventId }) => ({ eventId })),
  'a removed event': pair(manager, 'eventRemove', 'eventRestore', ({ eventId }) => ({ eventId })),
  'a removed participant': pair(manager, 'participantRemove', 'participantRestore', ({ participantId }) => ({
    participantId,
  })),
};
const FROZEN = { 'a frozen site': site('FROZEN'), 'a frozen environment': environment('FROZEN') };
const rows = (closures) => Object.entries(closures).map(([name, steps]) => [name, ...steps]);

afterEach(async () => {
  await environmentStatus('AVAILABLE');
  await manager.mutate('siteRestore', { siteId, reason });
  await siteStatus('AVAILABLE');
});

/** All that is stored of a casebook. */
async function stored({ participantId }) {
  const [casebook] = await trial.sql(
    `SELECT to_json(p) AS participant, (SELECT count(*) FROM audit_entries WHERE participant_id = p.id AND type <> 'RULE_ACTION') AS entries,
       (SELECT json_agg(e ORDER BY id) FROM events e WHERE participant_id = p.id) AS events,
       (SELECT json_agg(f ORDER BY f.id) FROM forms f JOIN events e ON e.id = f.event_id WHERE participant_id = p.id) AS forms
     FROM participants p WHERE id = $1`,
    [participantId.split('_')[1]],
  );
  return casebook;
}

async function archive(archived) {
  await edit('designFormArchive', { eventOid: 'FOLLOW_UP', formOid: 'SUMMARY', archived });
  await publish();
}

await edit('designFormAdd', { eventOid: 'FOLLOW_UP', formOid: 'SUMMARY', name: 'Summary' });
await edit('designVersionUpload', {
  formOid: 'SUMMARY',
  xlsForm: await xlsForm([
    { oid: 'note' },
    { oid: 'copy', calculation: elsewhere('VITALS', 'SYSBP') },
    { oid: 'arm', calculation: elsewhere('DOSING', 'ARM') },
  ]),
});
await publish(trial.as('admin'));

/** A visit whose summary is started. */
async function summarised() {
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

/** A signed visit whose summary is archived, and has missed a change of what it reads. */
async function behind() {
  const ids = await summarised();
  await archive(true);
  await crc.must('formSave', {
    formId: ids.formId,
    values: values({ SYSBP: '150' }),
    reasonForChange: reason,
  });
  await sign(ids);
  return ids;
}

describe('publishing', () => {
  test.each(rows({ ...CLOSED, ...FROZEN }))(
    'leaves %s alone, which catches up later',
    async (name, close, reopen) => {
      const formOid = name.replaceAll(' ', '_');
      const ids = await behind();
      await close(ids);
      const before = await stored(ids);
      await edit('designFormAdd', { eventOid: 'FOLLOW_UP', formOid, name });
      await edit('designVersionUpload', { formOid, xlsForm: await xlsForm([{ oid: 'text' }]) });
      await archive(false);
      expect(await stored(ids)).toEqual(before);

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
    const ids = await behind();
    await siteStatus('LOCKED');
    await environmentStatus('FROZEN');
    await archive(false);
    const before = await stored(ids);
    await siteStatus('FROZEN');
    await environmentStatus('AVAILABLE');
    const move = { participantId: ids.participantId, siteId: siteIds[1], reason };
    await expectForbidden(
      trial,
      'study-data-manager',
      'participantReassign',
      move,
      'PARTICIPANT_REASSIGN',
      'SITE_FROZEN',
    );
    expect(await stored(ids)).toEqual(before);
    expect(await crc.node(ids.eventId, 'signatures { status }')).toEqual({
      signatures: [{ status: 'VALID' }],
    });

    await siteStatus('AVAILABLE');
    expect(await summaryOf(ids)).toEqual({ copy: '150', signed: false });
    expect(await lastAudit(trial, ids.participantId, 5)).toContain(
      `system EVENT_SIGNED true>false (${DEFERRED})`,
    );
    await sign(ids);
    const after = await stored(ids);
    await siteStatus('LOCKED');
    await siteStatus('AVAILABLE');
    expect(await stored(ids)).toEqual(after);
  });

  test('moves an untouched form to the new version when its site reopens', async () => {
    const { participantId, formId } = await visit('scheduled');
    const version = async () =>
      (await stored({ participantId })).forms.find(({ id }) => formId.endsWith(id)).version_oid;
    await siteStatus('LOCKED');
    await revise('VITALS', { PULSE: { label: 'Pulse', dataType: 'INTEGER' } });
    await publish();
    expect(await version()).toBe('VITALS_V1');
    await siteStatus('AVAILABLE');
    expect(await version()).toBe('VITALS_V2');
  });

  test('keeps a signature that was given after it, while the event was locked', async () => {
    const ids = await summarised();
    await manager.must('eventLock', { eventId: ids.eventId });
    await archive(true);
    await sign(ids);
    await manager.must('eventUnlock', { eventId: ids.eventId });
    expect(await crc.node(ids.eventId, 'signed signatures { status }')).toEqual({
      signed: true,
      signatures: [{ status: 'VALID' }],
    });
    await archive(false);
  });

  test('catches up alike, whether or not a blinded input had changed', async () => {
    const pharmacist = trial.as('pharmacist');
    const twins = [];
    for (const arm of ['ACTIVE', 'PLACEBO']) {
      const { participantId, eventId } = await summarised();
      await crc.must('eventSchedule', {
        participantId,
        definitionId: definitions.BASELINE,
        startDate: '2026-05-01',
      });
      const formId = (await crc.casebook(participantId)).form('DOSING').id;
      await pharmacist.must('formSave', { formId, values: values({ ARM: arm }) });
      twins.push({ participantId, eventId, formId });
    }
    await archive(true);
    for (const { formId, eventId } of twins) {
      await pharmacist.must('formSave', { formId, values: values({ ARM: 'PLACEBO' }) });
      await sign({ eventId });
    }
    await siteStatus('LOCKED');
    await archive(false);
    const from = new Date().toISOString();
    await siteStatus('AVAILABLE');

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
  const note = ({ formId }, NOTES) => crc.must('formSave', { formId, values: values({ NOTES }) });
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
  const FORM = pair(manager, 'formRemove', 'formRestore', ({ formId }) => ({ formId }));

  test.each(
    rows({
      ...CLOSED,
      'a removed form': FORM,
      'a locked environment': environment('LOCKED'),
      'an archived environment': environment('ARCHIVED'),
    }),
  )('that is switched on leaves %s alone, which catches up later', async (_, close, reopen) => {
    await setModules(MODULES.filter((module) => module !== 'CODING'));
    const ids = await visit('started');
    await note(ids, 'Nausea');
    await close(ids);
    const before = await stored(ids);
    await setModules(MODULES);
    expect(await stored(ids)).toEqual(before);
    expect(await codeOf(ids)).toBeNull();

    await reopen(ids);
    expect(await codeOf(ids)).toEqual(nausea);
    expect(await lastAudit(trial, ids.participantId, 4)).toContain(
      `system CODING_STATUS NOTES NEEDS_CODE>NEEDS_REVIEW (${DEFERRED})`,
    );
  });

  test('shows no code of an earlier text while it waits', async () => {
    const [changed, kept] = [await visit('started'), await visit('started')];
    for (const ids of [changed, kept]) await note(ids, 'Nausea');
    await setCoding([TERM]);
    await note(changed, 'Cough');
    await siteStatus('LOCKED');
    await setCoding([TERM, NOTES]);
    expect([await codeOf(changed), await codeOf(kept)]).toEqual([undefined, nausea]);
    await siteStatus('AVAILABLE');
    expect(await codeOf(changed)).toEqual({ ...nausea, lltName: 'Cough' });
  });

  test('moves to a new dictionary once a site is merely frozen', async () => {
    const ids = await visit('started');
    await note(ids, 'Nausea');
    await trial.asOperator((tx) => loadDictionary(tx, { ...INVENTED_DICTIONARY, version: 'invented-2' }));
    await siteStatus('LOCKED');
    await setCoding([TERM, NOTES], 'invented-2');
    expect(await codeOf(ids)).toEqual(nausea);
    await siteStatus('FROZEN');
    expect(await codeOf(ids)).toEqual({ ...nausea, version: 'invented-2' });
    await siteStatus('AVAILABLE');
  });
});

test.each(rows({ 'a locked site': site('LOCKED'), 'a removed site': CLOSED['a removed site'] }))(
  'batches of rules and of migrations leave %s alone',
  async (_, close, reopen) => {
    const ids = await visit('started');
    const actions = query() + insert('WEIGHT', 'SYSBP') + schedule('BASELINE', 'FOLLOW_UP + 7');
    const xml = ruleFile(['ALL', 'FOLLOW_UP.VITALS.VITALS_MAIN.SYSBP', 'SYSBP eq 120', actions]);
    await close();
    const before = await stored(ids);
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
    expect(await stored(ids)).toEqual(before);

    await reopen();
    await produce(manager, 'rulesRun', { environmentId });
    expect(valueOf((await crc.casebook(ids.participantId)).form('VITALS'), 'WEIGHT')).toBe('120');
    await manager.must('ruleRemove', { ruleId: rules[0].id });
  },
);

test('the audit trail is whole afterwards', async () => {
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});
