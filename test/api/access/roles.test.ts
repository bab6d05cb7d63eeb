import { describe, expect, onTestFinished, test } from 'vitest';
import { storeSeal } from '../../../src/services/design/tag-store.js';
import { expectForbidden, expectMistake } from '../../support/expectations.js';
import { smtpForFile } from '../../support/smtp.js';
import { addStudy, auditOf, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const MANAGER = 'study-data-manager';
const [admin, manager] = [trial.as('admin'), trial.as(MANAGER)];
const study = await studyIds(trial);
const { studyId, environmentId, siteIds, roles } = study;
const participantId = (await manager.participant('101-001')).id;
const UNBLINDED = [{ tag: 'unblinded', level: 'READ_ONLY' }];

const create = async (input) =>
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

test('sites change only where an update names them, and none never means all', async () => {
  const client = await join(trial, smtp, study, 'rover');
  const place = { environmentId, userId: client.userId };
  const refused = (name, input, field) =>
    expectMistake(trial, MANAGER, name, { ...place, ...input }, 'INVALID', field);

  await manager.must('userRoleSet', { ...place, roleId: roles['site-monitor'], siteIds: [siteIds[1]] });
  expect(await rolesOf('rover')).toEqual([
    ['site-crc', 0],
    ['site-monitor', 1],
  ]);
  await manager.must('userRoleSet', { ...place, roleId: roles['site-viewer'] });
  expect(await rolesOf('rover')).toEqual([
    ['site-viewer', 0],
    ['site-viewer', 1],
  ]);
  await refused('userRoleSet', { roleId: roles['site-crc'], siteIds: [] }, 'siteIds');
  await refused('userRoleSet', { roleId: roles['study-viewer'] }, 'roleId');
  await refused('userRoleRemove', { siteIds: [] }, 'siteIds');
  await refused('userRoleRemove', { siteIds: [siteIds[2]] }, 'siteIds');

  await manager.must('userRoleRemove', { ...place, siteIds: [siteIds[0]] });
  expect((await client.environment('sites { id }')).sites).toEqual([{ id: siteIds[1] }]);
  await manager.must('userRoleRemove', place);
  expect(await client.environment('id')).toBeUndefined();
  expect((await auditOf(trial, client.userId)).at(-1)).toBe(`${MANAGER} ROLE_UNASSIGNED site site-viewer>`);

  await admin.must('userRoleSet', { ...place, roleId: roles['study-viewer'] });
  await refused('userRoleSet', { roleId: roles['site-crc'], siteIds: [siteIds[0]] }, 'roleId');
  await refused('userRoleSet', { roleId: roles['site-crc'] }, 'siteIds');
});

describe('a custom role', () => {
  test("takes effect on its holders' next request, and keeps what an update leaves out", async () => {
    const roleId = await create({ name: 'Safety physician', base: 'study-viewer', defaultLevel: 'REVIEW' });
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
    expectMistake(
      trial,
      MANAGER,
      'roleCreate',
      { studyId, name: 'New', base: 'site-crc', ...changes },
      code,
      field,
    ),
  );

  test('that is held stays at its level, and a built-in role keeps its name', async () => {
    await expectMistake(
      trial,
      MANAGER,
      'roleUpdate',
      { roleId: roles.pharmacist, base: 'study-viewer' },
      'INVALID',
      'base',
    );
    await expectMistake(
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
  const own = { roleId: roles[MANAGER], tagLevels: UNBLINDED };

  test('to Production data is not widened by a manager', async () => {
    await expectForbidden(trial, MANAGER, 'roleUpdate', own, 'BUILD_ACCESS_SETTINGS', 'WIDENS_OWN_ACCESS');
    const input = { environmentId, userId: await userIdOf(trial, MANAGER), roleId: roles.geneticist };
    await expectForbidden(trial, MANAGER, 'userRoleSet', input, 'USER_SET_ROLE', 'WIDENS_OWN_ACCESS');
  });

  test('is not widened by two changes at once, of which each alone is allowed', async () => {
    const plain = await create({ name: 'plain', base: MANAGER, manageStudy: true });
    const client = await join(trial, smtp, { ...study, roles: { plain } }, 'racer', 'plain');
    const place = { environmentId, userId: client.userId };
    // A seal would refuse one of the two changes by itself.
    const seal = (sealed) =>
      trial.asOperator((tx) => storeSeal(tx, studyId.split('_')[1], 'unblinded', sealed));
    await seal(false);
    onTestFinished(() => seal(true));
    for (let round = 0; round < 5; round++) {
      const roleId = await create({ name: `spare ${round}`, base: MANAGER, manageStudy: true });
      const results = await Promise.all([
        client.mutate('userRoleSet', { ...place, roleId }),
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

    // Under a seal, the other manager would have to hold the tag.
    await trial.asOperator((tx) => storeSeal(tx, studyId.split('_')[1], 'unblinded', false));
    await trial.as('racer').must('roleUpdate', own);
    expect(await isBlinded(manager)).toBe(false);
    await admin.must('userRoleSet', {
      environmentId,
      userId: await userIdOf(trial, 'admin'),
      roleId: own.roleId,
    });
    expect(await isBlinded(admin)).toBe(false);
  });
});
