import { describe, expect, onTestFinished, test } from 'vitest';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { storeSeal } from '../../../src/services/design/tag-store.js';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const [crc, manager, admin] = ['site-crc', 'study-data-manager', 'admin'].map((name) => trial.as(name));
const { studyId, environmentId, edit, publish, pending, revise } = await demoDesigner(trial);
const { definitions, visit, signing } = await casebookMaker(trial);
const expectPublishBlocked = (message) =>
  expectUserError(
    trial,
    'study-data-manager',
    'studyPublish',
    { environmentId },
    'INVALID',
    'environmentId',
    message,
  );
const resetDesignAfterTest = () => onTestFinished(() => trial.sql('DELETE FROM working_designs'));

test('a change is shown against what is live, published as reviewed, and kept in the history', async () => {
  await expectPublishBlocked('live there already');
  await edit('designEventUpdate', { eventOid: 'SCREENING', name: 'Screening visit' });
  const changes = [
    {
      kind: 'CHANGED',
      path: ['event', 'SCREENING'],
      property: 'name',
      before: '"Screening"',
      after: '"Screening visit"',
    },
  ];
  const CHANGES = 'changes { kind path property before after }';
  expect(await pending(`version obstacles ${CHANGES}`)).toEqual({ version: 1, obstacles: [], changes });

  await expectForbidden(trial, 'site-data-manager', 'studyPublish', { environmentId }, 'PUBLISH_PRODUCTION');
  await expectUserError(
    trial,
    'admin',
    'studyPublish',
    { environmentId, expectedVersion: 0 },
    'VERSION_CONFLICT',
    'expectedVersion',
  );
  const { environment } = await admin.must(
    'studyPublish',
    { environmentId, expectedVersion: 1, note: 'Amendment 1' },
    `environment { publications { number note publisher { name } ${CHANGES} } }`,
  );
  expect(environment.publications).toMatchObject([
    { number: 2, note: 'Amendment 1', publisher: { name: 'admin' }, changes },
    { number: 1 },
  ]);
  expect(await crc.node(definitions.SCREENING, 'name')).toEqual({ name: 'Screening visit' });
  await expect(trial.sql(`UPDATE designs SET content = '{}'`)).rejects.toThrow('is not allowed');
});

describe('publishing is refused', () => {
  test.each([
    ['designEventUpdate', { eventOid: 'SCREENING', kind: 'COMMON' }, 'cannot switch'],
    ['designEventUpdate', { eventOid: 'FOLLOW_UP', repeating: false }, 'must keep repeating'],
    ['designFormAdd', { eventOid: 'SCREENING', name: 'Empty' }, 'has no version'],
  ])('after %s with %j', async (name, input, message) => {
    resetDesignAfterTest();
    await edit(name, input);
    expect((await pending('obstacles')).obstacles).toEqual([expect.stringContaining(message)]);
    await expectPublishBlocked(message);
  });

  test('while the environment is locked', async () => {
    resetDesignAfterTest();
    await edit('designEventAdd', { name: 'Late' });
    await manager.must('environmentStatusChange', { environmentId, status: 'LOCKED' });
    await expectPublishBlocked('is locked');
    await manager.must('environmentStatusChange', { environmentId, status: 'AVAILABLE' });
  });

  test.each([
    ['designItemTagsSet', { formOid: 'DOSING', itemOid: 'ARM', tags: [] }],
    ['designItemTagsSet', { formOid: 'FOLLOW_UP_CONTACT', itemOid: 'ADDRESS', tags: [], contact: false }],
    ['designFormTagSet', { eventOid: 'BASELINE', formOid: 'GENOTYPE', tag: null }],
  ])('when a manager would unblind themselves by %s with %j', async (name, input) => {
    resetDesignAfterTest();
    await edit(name, input);
    await expectPublishBlocked('widen your own access');
  });
});

test('a manager cannot copy a blinded item into an untagged one, in its form or another', async () => {
  await revise('DOSING', { COPY: { label: 'Copy', dataType: 'TEXT', calculation: '${ARM}' } });
  await publish(admin);
  // A blinded manager can move the form only while the tag is not sealed.
  const seal = (sealed) =>
    trial.asOperator((tx) => storeSeal(tx, studyId.split('_')[1], 'unblinded', sealed));
  await seal(false);
  onTestFinished(() => seal(true));
  const { id: formId } = (await manager.participant('101-001')).form('DOSING');
  const { form } = await manager.must(
    'formVersionChange',
    { formId, versionOid: 'DOSING_V2' },
    'form { items { oid value withheld } }',
  );
  expect(form.items).toContainEqual({ oid: 'COPY', value: null, withheld: true });
  expect(valueOf((await trial.as('pharmacist').participant('101-001')).form('DOSING'), 'COPY')).toBe(
    'PLACEBO',
  );

  await revise('DOSING', { COPY: { calculation: null }, ARM: null });
  await publish(admin);
  const moved = await manager.must(
    'formVersionChange',
    { formId, versionOid: 'DOSING_V3' },
    'form { items { value } retainedItems { value } }',
  );
  expect(JSON.stringify(moved)).not.toContain('PLACEBO');
});

test('a tag takes effect on existing data at once, and an Admin can remove it', async () => {
  const read = async () =>
    (await crc.participant('101-001')).form('VITALS').items.find(({ oid }) => oid === 'NOTES').withheld;
  await edit('designItemTagsSet', { formOid: 'VITALS', itemOid: 'NOTES', tags: ['unblinded'] });
  await publish();
  expect(await read()).toBe(true);
  await edit('designItemTagsSet', { formOid: 'VITALS', itemOid: 'NOTES', tags: [] });
  await expectPublishBlocked('widen your own access');
  await publish(admin);
  expect(await read()).toBe(false);
});

test('existing visits get an added form, and untouched forms the new version, without disturbing a signature', async () => {
  const signed = await visit();
  const untouched = await visit('scheduled');
  await trial.as('site-investigator').must('participantSign', await signing(signed.participantId));
  await edit('designFormAdd', { eventOid: 'FOLLOW_UP', name: 'Diary', repeating: true });
  await edit('designVersionUpload', { formOid: 'F_DIARY', xlsForm: await xlsForm([{ oid: 'entry' }]) });
  await revise('VITALS', { PULSE: { label: 'Pulse', dataType: 'INTEGER' } });
  await publish();

  const EVENT = 'signed signatures { status } forms { id versionOid }';
  const after = await crc.node(signed.eventId, EVENT);
  expect(after).toMatchObject({
    signed: true,
    signatures: [{ status: 'VALID' }],
    forms: [{ versionOid: 'VITALS_V1' }, { versionOid: 'F_DIARY_V1' }],
  });
  expect((await crc.node(untouched.formId, 'versionOid')).versionOid).toBe('VITALS_V2');
  const { now, replayed } = await crc.node(
    untouched.participantId,
    `now: casebook { events { ${EVENT} } } replayed: casebook(asOf: "2999-01-01T00:00:00Z") { events { ${EVENT} } }`,
  );
  expect(replayed).toEqual(now);

  await expectForbidden(
    trial,
    'site-monitor',
    'formRepeat',
    { formId: after.forms[1].id },
    'FORM_EDIT',
    'FORM_LEVEL_TOO_LOW',
  );
  expect(
    (await crc.must('formRepeat', { formId: after.forms[1].id }, 'form { repeat event { signed } }')).form,
  ).toEqual({ repeat: 2, event: { signed: false } });
});

test.each([
  ['designFormArchive', { eventOid: 'FOLLOW_UP', formOid: 'VITALS' }, 'FORM_ARCHIVED'],
  ['designEventArchive', { eventOid: 'FOLLOW_UP' }, 'EVENT_ARCHIVED'],
])('after %s, data stay readable, take no changes and are no longer signed', async (name, input, reason) => {
  const { participantId, eventId, formId } = await visit();
  await crc.must('eventStatusChange', { eventId, status: 'COMPLETED' });
  await trial.as('site-investigator').must('participantSign', await signing(participantId));
  await edit(name, { ...input, archived: true });
  await publish();

  const save = { formId, values: values({ SYSBP: '1' }), reasonForChange: 'Late' };
  const after = await crc.casebook(participantId);
  expect([valueOf(after.form('VITALS'), 'SYSBP'), after.status, after.events[0].signed]).toEqual([
    '120',
    'AVAILABLE',
    false,
  ]);
  await expectForbidden(trial, 'site-crc', 'formSave', save, 'FORM_EDIT', reason);
  const { event } = await crc.mutate(
    'eventSchedule',
    { participantId, definitionId: definitions.FOLLOW_UP, startDate: '2026-07-01' },
    'event { forms { oid } }',
  );
  expect(event).toEqual(reason === 'EVENT_ARCHIVED' ? null : { forms: [{ oid: 'F_DIARY' }] });

  await edit(name, { ...input, archived: false });
  await publish();
  await crc.must('formSave', save);
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});

test('a query on a form without values counts as data', async () => {
  await edit('designEventAdd', { name: 'Unblinding', eventOid: 'UNBLINDING' });
  const placement = { eventOid: 'UNBLINDING', formOid: 'BREAK' };
  await edit('designFormAdd', { ...placement, name: 'Code break' });
  await edit('designVersionUpload', { formOid: 'BREAK', xlsForm: await xlsForm([{ oid: 'why' }]) });
  await edit('designFormTagSet', { ...placement, tag: 'unblinded' });
  await publish();
  const { eventDefinitions } = await manager.environment('eventDefinitions { id oid }');
  const { event } = await crc.must(
    'eventSchedule',
    {
      participantId: (await visit('scheduled')).participantId,
      definitionId: eventDefinitions.find(({ oid }) => oid === 'UNBLINDING').id,
      startDate: '2026-06-01',
    },
    'event { forms { id } }',
  );
  const question = { formId: event.forms[0].id, itemOid: 'why', text: 'Why break the code on placebo?' };
  await trial.as('pharmacist').must('dataQueryOpen', question);

  resetDesignAfterTest();
  await edit('designFormTagSet', { ...placement, tag: null });
  await expectPublishBlocked('widen your own access');
});

test("a table's added columns are masked like the items that they show", async () => {
  const columns = [
    { eventOid: 'SCREENING', formOid: 'HISTORY', itemOid: 'SEX' },
    { eventOid: 'BASELINE', formOid: 'DOSING', itemOid: 'ARM', heading: 'Arm' },
  ];
  for (const table of ['PARTICIPANT_MATRIX', 'QUERIES']) await edit('designTableSet', { table, columns });
  await publish();
  const CELLS = 'nodes { columns { heading value withheld } }';
  const { participants, dataQueries } = await crc.environment(
    `participants(first: 1) { ${CELLS} } dataQueries(first: 1) { ${CELLS} }`,
  );
  const withheld = { heading: 'Arm', value: null, withheld: true };
  expect(participants.nodes[0].columns).toEqual([{ heading: 'Sex', value: 'M', withheld: false }, withheld]);
  expect(dataQueries.nodes[0].columns[1]).toEqual(withheld);
  expect(
    (await trial.as('pharmacist').environment(`participants(first: 1) { ${CELLS} }`)).participants.nodes[0]
      .columns[1].value,
  ).toBe('PLACEBO');
});

test.each([
  ['designFormArchive', 'ECHO1', { formOid: 'ECHO1' }],
  ['designEventArchive', 'ECHO2', {}],
])('a form is recalculated with the changes that it missed, once %s is undone', async (name, oid, input) => {
  const calculation = `instance('clinicaldata')//StudyEventData[@StudyEventOID='FOLLOW_UP']/FormData[@FormOID='VITALS']//ItemData[@ItemOID='SYSBP']/@Value`;
  await trial.sql('DELETE FROM working_designs');
  await edit('designEventAdd', { name: oid, eventOid: oid });
  for (const formOid of [oid, `${oid}_OTHER`]) {
    await edit('designFormAdd', { eventOid: oid, formOid, name: formOid });
    const items = [{ oid: 'remark' }, { oid: 'echo', calculation }];
    await edit('designVersionUpload', { formOid, xlsForm: await xlsForm(items) });
  }
  await publish();
  const { participantId, formId } = await visit('started');
  const definitionId = (await casebookMaker(trial)).definitions[oid];
  await crc.must('eventSchedule', { participantId, definitionId, startDate: '2026-07-01' });
  const loadEchoForm = async () => (await crc.casebook(participantId)).form(oid);
  await crc.must('formSave', { formId: (await loadEchoForm()).id, values: values({ remark: 'Seen' }) });

  await edit(name, { eventOid: oid, ...input, archived: true });
  await publish();
  await crc.must('formSave', { formId, values: values({ SYSBP: '130' }) });
  expect(valueOf(await loadEchoForm(), 'echo')).toBe('120');
  await edit(name, { eventOid: oid, ...input, archived: false });
  await publish();
  expect(valueOf(await loadEchoForm(), 'echo')).toBe('130');
  const entries = await trial.sql(`SELECT FROM audit_entries WHERE participant_id = $1 AND field = 'echo'`, [
    participantId.split('_')[1],
  ]);
  expect(entries).toHaveLength(2);
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});
