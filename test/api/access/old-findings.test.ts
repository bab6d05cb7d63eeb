// Rule results and calculations based on blinded values stay blinded when a new design reuses the item's path for an
// untagged item.
import { expect, inject, test } from 'vitest';
import { baseRole } from '../../../src/permissions/principal.js';
import { createAccount } from '../../../src/services/accounts/create.js';
import { assignRole, createRole } from '../../../src/services/studies/role-store.js';
import { restore, THIRD_RELEASE, THIRD_RELEASE_BACKUP } from '../../support/backups.js';
import { values } from '../../support/client.js';
import { createDatabase } from '../../support/databases.js';
import { demoDesigner } from '../../support/designer.js';
import { expectUserError } from '../../support/expectations.js';
import { download, produce } from '../../support/files.js';
import { crossFormPath } from '../../support/forms.js';
import { email, query, ruleFile, showOrHide } from '../../support/rules.js';
import { trialForTest } from '../../support/trial.js';

const PATH = 'DOSING_MAIN.ARM';
const TEXT = { label: 'Text', dataType: 'TEXT' };
const uuid = (id) => id.split('_')[1];

/** Starts the demo study with its blinded data manager, and adds `insider`, a data manager who holds the tag. */
async function startStudy(options) {
  const trial = await trialForTest(options);
  const designer = await demoDesigner(trial);
  const environment = { id: uuid(designer.environmentId), studyId: uuid(designer.studyId) };
  await trial.asOperator(async (tx) => {
    const tagLevels = new Map([['unblinded', 'EDIT']]);
    await createRole(tx, environment.studyId, {
      ...baseRole('study-data-manager'),
      name: 'insider',
      tagLevels,
    });
    const userId = await createAccount(tx, { username: 'insider', admin: false, passwordHash: null });
    await assignRole(tx, environment, { userId, roleName: 'insider', siteId: null });
  });
  return { trial, ...designer, blinded: trial.as('study-data-manager'), insider: trial.as('insider') };
}

/** Enrols one participant in each arm, and returns the IDs of their dosing forms by arm. */
async function enrol({ insider }) {
  const { sites, eventDefinitions } = await insider.environment('sites { id } eventDefinitions { id oid }');
  const definitionId = eventDefinitions.find(({ oid }) => oid === 'BASELINE').id;
  const forms = {};
  for (const label of ['ACTIVE', 'PLACEBO']) {
    const { participant } = await insider.must(
      'participantAdd',
      { siteId: sites[0].id, label },
      'participant { id }',
    );
    await insider.must('eventSchedule', {
      participantId: participant.id,
      definitionId,
      startDate: '2026-06-01',
    });
    forms[label] = (await insider.casebook(participant.id)).form('DOSING').id;
    await insider.must('formSave', { formId: forms[label], values: values({ KIT: 'K', ARM: label }) });
  }
  return forms;
}

async function addRule({ insider, environmentId }, target, actions, expression = `${PATH} eq "ACTIVE"`) {
  const xml = ruleFile(['R', target, expression, actions]);
  return (await insider.must('rulesAdd', { environmentId, xml }, 'rules { id }')).rules[0].id;
}

/**
 * Publishes a design in which ARM moves to another group, and an untagged item with a dot in its OID takes ARM's old
 * path.
 */
async function moveArm({ edit, publish, insider }, versionOid = 'DOSING_V1') {
  const formOid = 'DOSING';
  await edit('designDraftAdd', { formOid, versionOid });
  await edit('designDraftItemSet', { formOid, itemOid: 'ARM', groupOid: 'MOVED', item: {} });
  await edit('designDraftItemSet', { formOid, itemOid: PATH, groupOid: 'DOSING_MAIN', item: TEXT });
  await edit('designDraftFinish', { formOid });
  await publish(insider);
}

async function migrate({ insider, studyId }, forms) {
  const { design } = await insider.node(studyId, 'design { forms { oid versions { oid } } }');
  const versionOid = design.forms.find(({ oid }) => oid === 'DOSING').versions[0].oid;
  for (const formId of Object.values(forms)) await insider.must('formVersionChange', { formId, versionOid });
}

async function activity(client, ruleId) {
  const { activity } = await client.node(
    ruleId,
    'activity(first: 200) { totalCount nodes { participant { label } detail } }',
  );
  expect(activity.totalCount).toBe(activity.nodes.length);
  return activity.nodes.map(({ participant, detail }) => `${participant.label}: ${detail}`).reverse();
}

test("a rule's activity is decided on what it read at the time", async () => {
  const demo = await startStudy();
  const { blinded, insider } = demo;
  const ruleId = await addRule(demo, 'KIT', email('out@example.org'));
  const forms = await enrol(demo);
  const found = ['ACTIVE: Withheld from out@example.org.'];
  expect(await activity(insider, ruleId)).toEqual(found);

  await moveArm(demo);
  expect(await activity(blinded, ruleId)).toEqual([]);
  expect(await activity(insider, ruleId)).toEqual(found);

  await migrate(demo, forms);
  await blinded.must('formSave', { formId: forms.PLACEBO, values: values({ [PATH]: 'ACTIVE' }) });
  const open = ['PLACEBO: Sent to out@example.org.'];
  expect(await activity(blinded, ruleId)).toEqual(open);
  expect(await activity(insider, ruleId)).toEqual([...found, ...open]);

  // Access to the activity follows the current tags of the item that the rule read.
  await demo.edit('designItemTagsSet', { formOid: 'DOSING', itemOid: 'KIT', tags: ['unblinded'] });
  await demo.publish(insider);
  expect(await activity(blinded, ruleId)).toEqual([]);
});

test('activity that release 0.2.0 stored is also decided on what the rule read at the time', async () => {
  const databaseUrl = await createDatabase(inject('postgresUrl'));
  await restore(databaseUrl, THIRD_RELEASE_BACKUP);
  const demo = await startStudy({ databaseUrl, worker: false });
  const found = await activity(demo.insider, THIRD_RELEASE.ruleId);
  expect(found).not.toEqual([]);

  await moveArm(demo);
  expect(await activity(demo.blinded, THIRD_RELEASE.ruleId)).toEqual([]);
  expect(await activity(demo.insider, THIRD_RELEASE.ruleId)).toEqual(found);
});

test.each([
  ['queries', PATH, query()],
  ['hints', 'KIT', showOrHide(PATH)],
])(
  'the %s that a rule left on the arm do not show in what it does with the open item',
  async (_, target, actions) => {
    const demo = await startStudy();
    const { blinded, environmentId } = demo;
    const ruleId = await addRule(demo, target, actions);
    const forms = await enrol(demo);
    await moveArm(demo);
    await migrate(demo, forms);
    const { text } = await produce(blinded, 'rulesRun', { environmentId });
    for (const formId of Object.values(forms))
      await blinded.must('formSave', { formId, values: values({ [PATH]: 'ACTIVE' }) });

    const entries = [...(await activity(blinded, ruleId)), ...text.split('\r\n')];
    const seen = async (label) => ({
      entries: entries.filter((each) => each.includes(label)).map((each) => each.replace(label, '')),
      form: await blinded.node(forms[label], 'dataQueries { status } items { oid ruleDisplay { shown } }'),
    });
    const placebo = await seen('PLACEBO');
    expect(placebo.entries).not.toEqual([]);
    expect(await seen('ACTIVE')).toEqual(placebo);
  },
);

test("a rule's query on the arm does not suppress its query on the untagged item", async () => {
  const demo = await startStudy();
  await addRule(demo, PATH, query(), `${PATH} ne "PLACEBO"`);
  const forms = await enrol(demo);
  await moveArm(demo);
  await migrate(demo, forms);
  for (const formId of Object.values(forms))
    expect(await demo.blinded.node(formId, 'dataQueries { status }')).toEqual({
      dataQueries: [{ status: 'NEW' }],
    });
});

test("a run's report, and the activity of an earlier version of a rule, stay blinded", async () => {
  const demo = await startStudy();
  const { trial, blinded, insider, environmentId } = demo;
  await enrol(demo);
  const ruleId = await addRule(demo, 'KIT', email('out@example.org'));
  const report = await produce(insider, 'rulesRun', { environmentId });
  expect(report.text).toContain('Withheld from');
  await moveArm(demo);
  expect(await download(insider, report.url)).not.toBeNull();

  await trial.sql(`UPDATE roles SET tag_levels = '{}' WHERE name = 'insider'`);
  expect(await download(insider, report.url)).toBeNull();
  expect(await addRule(demo, 'KIT', email('out@example.org'), 'KIT eq "none"')).toBe(ruleId);
  expect(await activity(blinded, ruleId)).toEqual([]);
});

test('a result keeps the tag of what it was calculated from, when its path comes to name something else', async () => {
  const demo = await startStudy();
  const { trial, edit, publish, revise, blinded, insider, environmentId } = demo;
  const calculation = crossFormPath('DOSING', 'ARM').replace(
    "@FormOID='DOSING'",
    "@OpenClinica:FormName='Dosing'",
  );
  await revise('FOLLOW_UP_CONTACT', { COPY: { ...TEXT, calculation } });
  await revise('VITALS', { ARM: TEXT });
  await publish(insider);
  await enrol(demo);
  const formId = (await insider.participant('ACTIVE')).form('FOLLOW_UP_CONTACT').id;
  await insider.must('formSave', { formId, values: values({ MAY_CALL: 'true' }) });
  const copy = async (client) =>
    (await client.node(formId, 'items { oid value }')).items.find(({ oid }) => oid === 'COPY').value;
  expect([await copy(insider), await copy(blinded)]).toEqual(['ACTIVE', null]);

  await edit('designFormUpdate', { eventOid: 'BASELINE', formOid: 'DOSING', name: 'First dose' });
  await edit('designFormUpdate', { eventOid: 'SCREENING', formOid: 'VITALS', name: 'Dosing' });
  const message =
    'COPY of Follow-up contact has data that came from ARM, and would lose its tag "unblinded".';
  await expectUserError(
    trial,
    'insider',
    'studyPublish',
    { environmentId },
    'INVALID',
    'environmentId',
    message,
  );

  await edit('designItemTagsSet', { formOid: 'FOLLOW_UP_CONTACT', itemOid: 'COPY', tags: ['unblinded'] });
  await publish(insider);
  expect([await copy(insider), await copy(blinded)]).toEqual(['ACTIVE', null]);
});
