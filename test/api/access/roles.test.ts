import { describe, expect, onTestFinished, test } from 'vitest';
import { storeSeal } from '../../../src/services/design/tag-store.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { smtpForFile } from '../../support/smtp.js';
import { addStudy, auditOf, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const MANAGER = 'study-data-manager';
const admin = trial.as('admin');
const manager = trial.as(MANAGER);
const study = await studyIds(trial);
const { studyId, environmentId, siteIds, roles } = study;
const participantId = (await manager.participant('101-001')).id;
const UNBLINDED = [{ tag: 'unblinded', level: 'READ_ONLY' }];

const createRole = async (input) =>
  (await manager.must('roleCreate', { studyId, ...input }, 'role { id }')).role.id;
async function isBlinded(client) {
  const { items } = (await client.casebook(participantId)).form('DOSING');
  return items.find(({ oid }) => oid === 'ARM').withheld;
}

async function rolesOf(search) {
  const { members } = await manager.environment(
    `members(search: "${search}") { nodes { roles { role { name } site { id } } } }`,
  );
  return members.nodes.flatMap((member) =>
    member.roles.map(({ role, site }) => [role.name, siteIds.indexOf(site?.id)]),
  );
}

test('sites change only when an update lists them, and an empty list never means all sites', async () => {
  const client = await join(trial, smtp, study, 'rover');
  const assignment = { environmentId, userId: client.userId };
  const expectInvalid = (name, input, field) =>
    expectUserError(trial, MANAGER, name, { ...assignment, ...input }, 'INVALID', field);

  await manager.must('userRoleSet', { ...assignment, roleId: roles['site-monitor'], siteIds: [siteIds[1]] });
  expect(await rolesOf('rover')).toEqual([
    ['site-crc', 0],
    ['site-monitor', 1],
  ]);
  await manager.must('userRoleSet', { ...assignment, roleId: roles['site-viewer'] });
  expect(await rolesOf('rover')).toEqual([
    ['site-viewer', 0],
    ['site-viewer', 1],
  ]);
  await expectInvalid('userRoleSet', { roleId: roles['site-crc'], siteIds: [] }, 'siteIds');
  await expectInvalid('userRoleSet', { roleId: roles['study-viewer'] }, 'roleId');
  await expectInvalid('userRoleRemove', { siteIds: [] }, 'siteIds');
  await expectInvalid('userRoleRemove', { siteIds: [siteIds[2]] }, 'siteIds');

  await manager.must('userRoleRemove', { ...assignment, siteIds: [siteIds[0]] });
  expect((await client.environment('sites { id }')).sites).toEqual([{ id: siteIds[1] }]);
  await manager.must('userRoleRemove', assignment);
  expect(await client.environment('id')).toBeUndefined();
  expect((await auditOf(trial, client.userId)).at(-1)).toBe(`${MANAGER} ROLE_UNASSIGNED site site-viewer>`);

  await admin.must('userRoleSet', { ...assignment, roleId: roles['study-viewer'] });
  await expectInvalid('userRoleSet', { roleId: roles['site-crc'], siteIds: [siteIds[0]] }, 'roleId');
  await expectInvalid('userRoleSet', { roleId: roles['site-crc'] }, 'siteIds');
});

describe('a custom role', () => {
  test("takes effect on its holders' next request, and keeps what an update leaves out", async () => {
    const roleId = await createRole({
      name: 'Safety physician',
      base: 'study-viewer',
      defaultLevel: 'REVIEW',
    });
    const client = await join(trial, smtp, { ...study, roles: { safety: roleId } }, 'physician', 'safety');
    expect(await isBlinded(client)).toBe(true);
    const { role } = await admin.must(
      'roleUpdate',
      { roleId, tagLevels: UNBLINDED },
      'role { name base builtIn reachesAllSites defaultLevel tagLevels { tag level } manageStudy coding }',
    );
    expect(role).toEqual({
      ...{ name: 'Safety physician', base: 'study-viewer', builtIn: false, reachesAllSites: true },
      ...{ defaultLevel: 'REVIEW', tagLevels: UNBLINDED, manageStudy: false, coding: 'NONE' },
    });
    expect(await isBlinded(client)).toBe(false);
    expect((await auditOf(trial, roleId)).slice(1)).toEqual([
      'admin ROLE_SETTING tagLevels {}>{"unblinded":"READ_ONLY"}',
    ]);
  });

  test.each([
    [{ name: 'PHARMACIST' }, 'DUPLICATE', 'name'],
    [{ name: ' ' }, 'INVALID', 'name'],
    [{ base: 'admin' }, 'INVALID', 'base'],
    [{ tagLevels: [{ tag: 'unknown', level: 'EDIT' }] }, 'INVALID', 'tagLevels.0.tag'],
    [{ tagLevels: [{ tag: '@contact', level: 'EDIT' }] }, 'INVALID', 'tagLevels.0.tag'],
    [{ tagLevels: [...UNBLINDED, ...UNBLINDED] }, 'DUPLICATE', 'tagLevels.1.tag'],
    [{ manageStudy: true }, 'INVALID', 'manageStudy'],
    [{ coding: 'CODER' }, 'INVALID', 'coding'],
  ])('with %j is refused', (changes, code, field) =>
    expectUserError(
      trial,
      MANAGER,
      'roleCreate',
      { studyId, name: 'New', base: 'site-crc', ...changes },
      code,
      field,
    ),
  );

  test('that is assigned cannot switch between site and study role, and a built-in role keeps its name', async () => {
    await expectUserError(
      trial,
      MANAGER,
      'roleUpdate',
      { roleId: roles.pharmacist, base: 'study-viewer' },
      'INVALID',
      'base',
    );
    await expectUserError(
      trial,
      MANAGER,
      'roleUpdate',
      { roleId: roles['site-crc'], name: 'Nurse' },
      'INVALID',
      'name',
    );
  });
});

describe("one's own access", () => {
  const ownRoleUpdate = { roleId: roles[MANAGER], tagLevels: UNBLINDED };

  test('to Production data is not widened by a manager', async () => {
    await expectForbidden(
      trial,
      MANAGER,
      'roleUpdate',
      ownRoleUpdate,
      'BUILD_ACCESS_SETTINGS',
      'WIDENS_OWN_ACCESS',
    );
    const input = { environmentId, userId: await userIdOf(trial, MANAGER), roleId: roles.geneticist };
    await expectForbidden(trial, MANAGER, 'userRoleSet', input, 'USER_SET_ROLE', 'WIDENS_OWN_ACCESS');
  });

  test('is not widened by two changes at once, of which each alone is allowed', async () => {
    const plain = await createRole({ name: 'plain', base: MANAGER, manageStudy: true });
    const client = await join(trial, smtp, { ...study, roles: { plain } }, 'racer', 'plain');
    const assignment = { environmentId, userId: client.userId };
    // The tag is unsealed for this test, because a sealed tag alone would block one of the two changes.
    const seal = (sealed) =>
      trial.asOperator((tx) => storeSeal(tx, studyId.split('_')[1], 'unblinded', sealed));
    await seal(false);
    onTestFinished(() => seal(true));
    for (let round = 0; round < 5; round++) {
      const roleId = await createRole({ name: `spare ${round}`, base: MANAGER, manageStudy: true });
      const results = await Promise.all([
        client.mutate('userRoleSet', { ...assignment, roleId }),
        client.mutate('roleUpdate', { roleId, tagLevels: UNBLINDED }),
      ]);
      expect(results.map(({ error }) => error?.reason).sort()).toEqual(['WIDENS_OWN_ACCESS', undefined]);
      expect(await isBlinded(client)).toBe(true);
    }
  });

  test('is widened before there is a participant, by another manager, and by an Admin', async () => {
    const empty = await addStudy(trial, 'Unopened');
    const founder = await join(trial, smtp, empty, 'founder', MANAGER);
    await founder.must('roleUpdate', { roleId: empty.roles[MANAGER], coding: 'REVIEWER' });

    // If the tag were sealed, the other manager would have to hold it.
    await trial.asOperator((tx) => storeSeal(tx, studyId.split('_')[1], 'unblinded', false));
    await trial.as('racer').must('roleUpdate', ownRoleUpdate);
    expect(await isBlinded(manager)).toBe(false);
    await admin.must('userRoleSet', {
      environmentId,
      userId: await userIdOf(trial, 'admin'),
      roleId: ownRoleUpdate.roleId,
    });
    expect(await isBlinded(admin)).toBe(false);
  });
});
