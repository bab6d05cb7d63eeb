// Who may give access under a sealed tag, or use rules on its data. The demo's data manager is blinded.
import { describe, expect, test } from 'vitest';
import { parseCell } from '../../../src/permissions/cell-parser.js';
import { loadMatrix } from '../../../src/permissions/matrix-file.js';
import { RULES_RUN } from '../../../src/services/rules/batch.js';
import { createTokenClient, READ_ACTIONS } from '../../support/api-tokens.js';
import { valueOf } from '../../support/client.js';
import { expectNoChanges, expectForbidden } from '../../support/expectations.js';
import { waitForJob, requestJob } from '../../support/files.js';
import { afterFirstStep } from '../../support/mid-job.js';
import { email, insert, notification, query, ruleFile } from '../../support/rules.js';
import { managerHolding } from '../../support/sealing.js';
import { addressOf, addStudy, auditOf, invitation, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile, trialForTest } from '../../support/trial.js';

const MANAGER = 'study-data-manager';
const HOOKS = new URL('http://127.0.0.1/hooks');

const trial = await trialForFile();
const admin = trial.as('admin');
const manager = trial.as(MANAGER);
const study = await studyIds(trial);
const { studyId, environmentId, testId, siteIds, roles } = study;
const holder = await managerHolding(trial, ['unblinded']);
const pharmacistId = await userIdOf(trial, 'pharmacist');

const level = (given, tag = 'unblinded') => ({ tag, level: given });
const expectDenied = (name, input, action) =>
  expectForbidden(trial, MANAGER, name, input, action, 'TAG_SEALED');
const setSealed = (client, sealed, name = 'unblinded') =>
  client.must('designTagSet', { studyId, name, sealed });

/** Expects the mutation to be denied to the blinded manager, and allowed to the manager who holds the tag. */
async function expectOnlyHolder(name, input, action, selection = '') {
  await expectDenied(name, input, action);
  return holder.must(name, input, selection);
}

let serial = 0;
const newRole = async (settings) =>
  (
    await admin.must(
      'roleCreate',
      { studyId, name: `Role ${++serial}`, base: 'site-crc', ...settings },
      'role { id }',
    )
  ).role.id;
const pharmacistInvitation = (name) => ({ ...invitation(study, name), roleId: roles.pharmacist });

describe('a seal', () => {
  const tags = async () =>
    (await manager.node(studyId, 'design { tags { name description sealed } }')).design.tags;

  test('is set by any tag manager, kept when left out, and audited', async () => {
    await manager.must('designTagSet', { studyId, name: 'spare', description: 'Spare.' });
    expect(await tags()).toMatchObject([
      { sealed: false },
      { name: 'spare', sealed: false },
      { sealed: true },
    ]);
    await setSealed(manager, true, 'spare');
    expect(await tags()).toContainEqual({ name: 'spare', description: 'Spare.', sealed: true });
    await manager.must('designTagSet', { studyId, name: 'spare', description: 'Other.' });
    expect(await tags()).toContainEqual({ name: 'spare', description: 'Other.', sealed: true });
    await expectNoChanges(trial, () => setSealed(manager, true, 'spare'));

    // This is allowed because Production has no data under the tag.
    await manager.must('roleCreate', {
      studyId,
      name: 'Spare',
      base: 'site-crc',
      tagLevels: [level('EDIT', 'spare')],
    });
    await setSealed(manager, false, 'spare');
    expect((await auditOf(trial, studyId)).filter((entry) => entry.includes('TAG_SEALED'))).toEqual([
      'operator TAG_SEALED unblinded false>true',
      `${MANAGER} TAG_SEALED spare false>true`,
      `${MANAGER} TAG_SEALED spare true>false`,
    ]);
  });

  test('on a tag with data is removed only by a holder of the tag, and the denial says who can', async () => {
    const input = { studyId, name: 'unblinded', sealed: false };
    const { error } = await manager.mutate('designTagSet', input);
    expect(error.message).toContain('an Admin or a manager who holds that tag');
    await expectOnlyHolder('designTagSet', input, 'DESIGN_TAG_MANAGE');
    await manager.must('userInvite', pharmacistInvitation('unsealed'));
    await setSealed(manager, true);
    await expectDenied('userInvite', pharmacistInvitation('resealed'), 'USER_SET_ROLE');
  });
});

describe('a role', () => {
  const action = 'BUILD_ACCESS_SETTINGS';

  test('gets a level on the tag only from a holder or an Admin', async () => {
    const input = { studyId, name: 'Reader', base: 'site-crc', tagLevels: [level('READ_ONLY')] };
    const { role } = await expectOnlyHolder('roleCreate', input, action, 'role { id }');
    await expectOnlyHolder('roleUpdate', { roleId: role.id, tagLevels: [level('EDIT')] }, action);
    const update = { roleId: await newRole(), tagLevels: [level('READ_ONLY')] };
    await expectDenied('roleUpdate', update, action);
    await admin.must('roleUpdate', update);
  });

  test('is changed only by a holder if the change would make its level on the tag apply to more', async () => {
    const noAccessRole = await newRole({ defaultLevel: 'NO_ACCESS', tagLevels: [level('EDIT')] });
    await expectOnlyHolder('roleUpdate', { roleId: noAccessRole, defaultLevel: 'READ_ONLY' }, action);
    const monitor = await newRole({ base: 'site-monitor', tagLevels: [level('EDIT')] });
    await expectOnlyHolder('roleUpdate', { roleId: monitor, base: 'site-crc' }, action);
  });

  test('is renamed, lowered and given other tags by any manager', async () => {
    const roleId = await newRole({ tagLevels: [level('EDIT')] });
    await manager.must('roleUpdate', {
      roleId,
      name: 'Renamed',
      tagLevels: [level('EDIT'), level('EDIT', 'genetics')],
    });
    await manager.must('roleUpdate', { roleId, tagLevels: [level('READ_ONLY')] });
    await manager.must('roleUpdate', { roleId, tagLevels: [] });
  });

  test('is assigned in Production, or at a further site, only by a holder', async () => {
    const assignment = { environmentId, roleId: roles.pharmacist };
    await expectOnlyHolder(
      'userRoleSet',
      { ...assignment, userId: await userIdOf(trial, 'site-viewer') },
      'USER_SET_ROLE',
    );
    const further = { ...assignment, userId: pharmacistId, siteIds: [siteIds[2]] };
    await expectOnlyHolder('userRoleSet', further, 'USER_SET_ROLE');
    await manager.must('userRoleRemove', { environmentId, userId: pharmacistId, siteIds: [siteIds[2]] });
  });

  test('is assigned in Test by any manager of Test', async () => {
    const userId = await userIdOf(trial, MANAGER);
    await admin.must('userRoleSet', { environmentId: testId, userId, roleId: roles[MANAGER] });
    const roleId = await newRole({ base: 'study-viewer', tagLevels: [level('READ_ONLY')] });
    await manager.must('userRoleSet', {
      environmentId: testId,
      userId: await userIdOf(trial, 'coder'),
      roleId,
    });
  });

  test('that is held in Test does not make a holder', async () => {
    const roleId = await newRole({ base: MANAGER, manageStudy: true, tagLevels: [level('EDIT')] });
    await admin.must('userRoleSet', {
      environmentId: testId,
      userId: await userIdOf(trial, MANAGER),
      roleId,
    });
    await expectDenied('designTagSet', { studyId, name: 'unblinded', sealed: false }, 'DESIGN_TAG_MANAGE');
  });

  test('goes to a service account only from a holder', async () => {
    const { user } = await admin.must('serviceAccountCreate', { username: 'robot' }, 'user { id }');
    const assignment = { environmentId, userId: user.id, siteIds: [siteIds[0]] };
    await admin.must('userRoleSet', { ...assignment, roleId: roles['site-viewer'] });
    await expectOnlyHolder('userRoleSet', { ...assignment, roleId: roles.pharmacist }, 'USER_SET_ROLE');
  });

  test("is assigned through a token only if the token can read under the tag, even an Admin's token", async () => {
    const input = { environmentId, userId: await userIdOf(trial, 'site-monitor'), roleId: roles.pharmacist };
    const actions = [
      'STUDY_LIST_ALL',
      'STUDY_LIST_MINE',
      'BUILD_ACCESS_SETTINGS',
      'USER_LIST',
      'USER_SET_ROLE',
    ];
    for (const owner of [admin, holder]) {
      const { error } = await (await createTokenClient(owner, actions)).mutate('userRoleSet', input);
      expect(error).toMatchObject({ reason: 'TAG_SEALED' });
    }
    await (await createTokenClient(holder, [...actions, ...READ_ACTIONS])).must('userRoleSet', input);
  });
});

describe('an account that holds the tag', () => {
  test('is invited, invited again or given a new e-mail address only by a holder', async () => {
    const { user } = await expectOnlyHolder(
      'userInvite',
      pharmacistInvitation('second'),
      'USER_SET_ROLE',
      'user { id }',
    );
    await expectOnlyHolder('userInvitationResend', { userId: user.id }, 'USER_RESEND_INVITATION');
    await expectOnlyHolder('userUpdate', { userId: user.id, email: addressOf('third') }, 'USER_EDIT');
    await expectOnlyHolder('userUpdate', { userId: pharmacistId, email: addressOf('fourth') }, 'USER_EDIT');
    await admin.must('userRoleSet', {
      environmentId: testId,
      userId: await userIdOf(trial, MANAGER),
      roleId: roles[MANAGER],
    });
    const toTest = { email: addressOf('third'), environmentId: testId, roleId: roles['study-viewer'] };
    await expectDenied('userInvite', toTest, 'USER_INVITE');
    await manager.must('userUpdate', { userId: user.id, fullName: 'Ada', active: false });
  });

  test('is guarded from when its role gains the level', async () => {
    const roleId = await newRole();
    const { user } = await manager.must(
      'userInvite',
      { ...invitation(study, 'early'), roleId },
      'user { id }',
    );
    await manager.must('userInvitationResend', { userId: user.id });
    await holder.must('roleUpdate', { roleId, tagLevels: [level('READ_ONLY')] });
    await expectDenied('userInvitationResend', { userId: user.id }, 'USER_RESEND_INVITATION');
    await expectDenied('userUpdate', { userId: user.id, email: addressOf('late') }, 'USER_EDIT');
  });

  test("is invited to another study by that study's manager", async () => {
    const ownTrial = await trialForTest();
    const demo = await studyIds(ownTrial);
    const other = await addStudy(ownTrial, 'Other');
    const elsewhere = invitation(other, 'shared', 'study-viewer');
    await ownTrial
      .as('admin')
      .must('userInvite', { ...invitation(demo, 'shared'), roleId: demo.roles.pharmacist });
    const userId = await userIdOf(ownTrial, 'coder');
    await ownTrial
      .as('admin')
      .must('userRoleSet', { environmentId: other.environmentId, userId, roleId: other.roles[MANAGER] });
    await ownTrial.as('admin').must('userRoleRemove', { environmentId: demo.environmentId, userId });
    await ownTrial.as('coder').must('userInvite', elsewhere);
  });

  test("keeps its second factor and its webhooks from a blinded manager, under an organisation's matrix too", async () => {
    const matrix = loadMatrix();
    for (const action of ['MFA_RESET', 'WEBHOOK_MANAGE'])
      matrix.rows[action].cells[MANAGER] = parseCell('C1', MANAGER);
    const ownTrial = await trialForTest({ matrix, worker: false, webhookTargets: [HOOKS] });
    const unblinded = await managerHolding(ownTrial, ['unblinded']);
    const expectDeniedInTrial = (name, input, action) =>
      expectForbidden(ownTrial, MANAGER, name, input, action, 'TAG_SEALED');
    for (const name of ['userMfaReset', 'userOidcUnlink'])
      await expectDeniedInTrial(name, { userId: pharmacistId }, 'MFA_RESET');
    expect((await unblinded.mutate('userMfaReset', { userId: pharmacistId })).error).toBeUndefined();

    const hook = { environmentId, url: HOOKS.href, runAs: 'pharmacist' };
    await expectDeniedInTrial('webhookCreate', hook, 'WEBHOOK_MANAGE');
    const create = async (client, input) =>
      (await client.must('webhookCreate', input, 'webhook { id }')).webhook.id;
    const open = await create(ownTrial.as(MANAGER), { ...hook, runAs: 'site-crc' });
    await expectDeniedInTrial('webhookUpdate', { webhookId: open, runAs: 'pharmacist' }, 'WEBHOOK_MANAGE');
    const webhookId = await create(unblinded, hook);
    await expectDeniedInTrial(
      'webhookUpdate',
      { webhookId, url: `${HOOKS.href}/mine`, paused: true },
      'WEBHOOK_MANAGE',
    );
    await ownTrial.as(MANAGER).must('webhookUpdate', { webhookId, paused: true });
    await expectDeniedInTrial('webhookUpdate', { webhookId, paused: false }, 'WEBHOOK_MANAGE');
    await unblinded.must('webhookUpdate', { webhookId, paused: false });
  });
});

test('nobody moves a participant to the site at which they themselves are unblinded', async () => {
  const userId = await userIdOf(trial, 'site-data-manager');
  const roleId = await newRole({ base: 'site-data-manager', tagLevels: [level('READ_ONLY')] });
  await admin.must('userRoleSet', { environmentId, userId, roleId, siteIds: [siteIds[1]] });
  const move = async (label, siteId) => ({
    participantId: (await manager.participant(label)).id,
    siteId,
    reason: 'Moved house.',
  });
  const moveToUnblindedSite = await move('101-002', siteIds[1]);
  await expectForbidden(
    trial,
    'site-data-manager',
    'participantReassign',
    moveToUnblindedSite,
    'PARTICIPANT_REASSIGN',
    'TAG_SEALED',
  );
  await manager.must('participantReassign', moveToUnblindedSite);
  await trial.as('site-data-manager').must('participantReassign', await move('102-002', siteIds[0]));
});

describe('a rule', () => {
  const [ARM, KIT] = ['ARM', 'KIT'].map((oid) => `BASELINE.DOSING.DOSING_MAIN.${oid}`);
  const rulesAddInput = (...rule) => ({ environmentId, xml: ruleFile(rule) });
  const ruleOverwritingArm = (oid) => [oid, KIT, 'KIT ne "none"', insert('ARM', '"PLACEBO"')];

  test.each([
    ['writes under the tag', ruleOverwritingArm('WRITE')],
    ['writes under it on a schedule', [...ruleOverwritingArm('NIGHTLY'), '03:00']],
    ['mails what it reads', ['MAIL', ARM, 'ARM eq "ACTIVE"', email('a@example.org')]],
    [
      'notifies of what it reads',
      ['NOTIFY', ARM, 'ARM eq "ACTIVE"', notification('a@example.org', 'Arm', 'Active')],
    ],
  ])('that %s is added, replaced, run, removed and restored only by a holder', async (_, rule) => {
    const { rules } = await expectOnlyHolder('rulesAdd', rulesAddInput(...rule), 'RULE_ADD', 'rules { id }');
    const [{ id: ruleId }] = rules;
    await expectDenied('rulesAdd', rulesAddInput(rule[0], rule[1], rule[2], query()), 'RULE_ADD');
    await expectDenied('rulesRun', { environmentId }, 'RULE_ADD');
    await expectOnlyHolder('ruleRemove', { ruleId }, 'RULE_REMOVE');
    await expectOnlyHolder('ruleRestore', { ruleId }, 'RULE_REMOVE');
    await holder.must('ruleRemove', { ruleId });
  });

  test('that only queries, or uses other tags, is for any manager, and so is a dry run', async () => {
    const sample = 'BASELINE.GENOTYPE.GENOTYPE_MAIN.SAMPLE';
    await manager.must('rulesAdd', rulesAddInput('ASK', ARM, 'ARM eq "NONE"', query()));
    await manager.must(
      'rulesAdd',
      rulesAddInput('GENES', sample, 'SAMPLE eq "none"', insert('CYP2D6', '"*1"')),
    );
    await holder.must('rulesAdd', rulesAddInput('IDLE', KIT, 'KIT eq "none"', insert('ARM', '"PLACEBO"')));
    const jobId = await requestJob(manager, 'rulesRun', { environmentId, dryRun: true });
    expect(await waitForJob(manager, jobId)).toMatchObject({ status: 'SUCCEEDED' });
  });

  test('stops running for a requester who loses the tag meanwhile', async () => {
    const ownTrial = await trialForTest();
    const unblinded = await managerHolding(ownTrial, ['unblinded']);
    await unblinded.must('rulesAdd', rulesAddInput(...ruleOverwritingArm('WRITE')));
    const arms = async () => {
      const labels = ['101-001', '101-002', '101-003', '101-004'];
      const casebooks = await Promise.all(
        labels.map((label) => ownTrial.as('pharmacist').participant(label)),
      );
      return casebooks.map((casebook) => valueOf(casebook.form('DOSING'), 'ARM'));
    };
    const before = await arms();
    expect(before.slice(1)).toContain('ACTIVE');
    const userId = await userIdOf(ownTrial, 'study-data-specialist');
    afterFirstStep(RULES_RUN, () =>
      ownTrial.as('admin').must('userRoleSet', { environmentId, userId, roleId: roles[MANAGER] }),
    );
    await waitForJob(unblinded, await requestJob(unblinded, 'rulesRun', { environmentId }));
    expect(await arms()).toEqual(['PLACEBO', ...before.slice(1)]);
  });
});
