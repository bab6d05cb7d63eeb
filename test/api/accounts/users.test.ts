import { describe, expect, test } from 'vitest';
import { loadMatrix } from '../../../src/permissions/matrix-file.js';
import { Client } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { inviteAndAccept, smtpForFile } from '../../support/smtp.js';
import { addressOf, addStudy, auditOf, invitation, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile, trialWithMatrix } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const MANAGER = 'study-data-manager';
const admin = trial.as('admin');
const manager = trial.as(MANAGER);
const own = await studyIds(trial);
const other = await addStudy(trial, 'Other');

const invite = async (client, input) => (await client.must('userInvite', input, 'user { id }')).user.id;
const tokenFor = async (username, subject) => (await smtp.next(addressOf(username), subject)).token;
const accept = (token, password = PASSWORD) =>
  trial.anonymous.mutate('invitationAccept', { token, password }, 'token');
const accountOf = async (userId) => (await admin.node(userId, 'account { email status admin }')).account;
const BAD_LINK = { userErrors: [{ code: 'BAD_CREDENTIALS', field: ['input', 'token'] }] };

describe('an invitation', () => {
  test('is mailed, works once, and gives the role', async () => {
    const input = { ...invitation(own, 'ada'), email: ' Ada@Example.ORG', fullName: 'Ada Lövelace' };
    const userId = await invite(manager, input);
    const mail = await smtp.next('ada@example.org');
    expect(mail.link).toBe(`${trial.url}/invitation#${mail.token}`);
    expect(mail.text).toContain('Your username is ada.');
    const invitees = () => manager.environment('invitees { nodes { user { fullName account { status } } } }');
    expect((await invitees()).invitees.nodes).toEqual([
      { user: { fullName: 'Ada Lövelace', account: { status: 'INVITED' } } },
    ]);

    expect((await accept(mail.token, 'short')).userErrors[0].field).toEqual(['input', 'password']);
    const results = await Promise.all([accept(mail.token), accept(mail.token)]);
    expect(results.filter(({ token }) => token)).toHaveLength(1);
    const ada = await Client.signIn(trial.url, 'ada', PASSWORD);
    expect((await ada.environment('sites { id }')).sites).toEqual([{ id: own.siteIds[0] }]);
    expect((await invitees()).invitees.nodes).toEqual([]);
    expect((await auditOf(trial, userId)).sort()).toEqual([
      'ada ACCOUNT_PASSWORD >',
      `${MANAGER} ACCOUNT_CREATED user >ada`,
      `${MANAGER} ACCOUNT_SETTING email >ada@example.org`,
      `${MANAGER} ACCOUNT_SETTING fullName >Ada Lövelace`,
      `${MANAGER} ROLE_ASSIGNED site >site-crc`,
      `${MANAGER} USER_INVITED >ada@example.org`,
    ]);
  });

  test('ends after 14 days, and a resent one voids it', async () => {
    const userId = await invite(manager, invitation(own, 'slow'));
    const first = await tokenFor('slow');
    await manager.must('userInvitationResend', { userId });
    const second = await tokenFor('slow');
    expect(await accept(first)).toMatchObject(BAD_LINK);
    await trial.sql(`UPDATE account_links SET expires_at = expires_at - interval '14 days'`);
    expect(await accept(second)).toMatchObject(BAD_LINK);
    await manager.must('userInvitationResend', { userId });
    expect((await accept(await tokenFor('slow'))).token).toBeTruthy();
    await expectUserError(trial, MANAGER, 'userInvitationResend', { userId }, 'INVALID', 'userId');
  });

  test('to an account in use adds the role, and changes nothing else', async () => {
    const { userId } = await join(trial, smtp, other, 'shared');
    const input = { ...invitation(own, 'shared'), username: 'mine', fullName: 'Mine' };
    expect(await invite(manager, input)).toBe(userId);
    expect(await tokenFor('shared')).toBeUndefined();
    expect(await manager.node(userId, 'username fullName')).toEqual({ username: 'shared', fullName: null });
    await expectUserError(trial, MANAGER, 'userInvite', input, 'DUPLICATE', 'email', 'userRoleSet');
  });

  test.each([
    [{ email: 'a@example.org, b@example.org' }, 'INVALID', 'email'],
    [{ email: 'a@example.org\r\nBcc: b@example.org' }, 'INVALID', 'email'],
    [{ email: 'A <a@example.org>' }, 'INVALID', 'email'],
    [{ email: "o'neil@example.org", username: null }, 'INVALID', 'username'],
    [{ username: 'Site-CRC' }, 'DUPLICATE', 'username'],
    [{ fullName: 'Two\nlines' }, 'INVALID', 'fullName'],
    [{ siteIds: [] }, 'INVALID', 'siteIds'],
    [{ siteIds: null }, 'INVALID', 'siteIds'],
    [{ siteIds: other.siteIds }, 'INVALID', 'siteIds'],
    [{ roleId: own.roles['study-viewer'] }, 'INVALID', 'siteIds'],
    [{ roleId: other.roles['site-crc'] }, 'INVALID', 'roleId'],
    [{ roleId: null }, 'INVALID', 'roleId'],
    [{ environmentId: null }, 'INVALID', 'environmentId'],
  ])('with %j is refused whole', (changes, code, field) =>
    expectUserError(trial, 'admin', 'userInvite', { ...invitation(own, 'never'), ...changes }, code, field),
  );
});

describe("a manager's authority", () => {
  const expectBeyondOwnStudy = (userId, changes) =>
    expectForbidden(trial, MANAGER, 'userUpdate', { userId, ...changes }, 'USER_EDIT', 'BEYOND_OWN_STUDY');

  test('covers a mistyped address in their own study, whose link then stops working', async () => {
    const userId = await invite(manager, invitation(own, 'typo'));
    const misdirectedToken = await tokenFor('typo');
    const taken = { userId, email: addressOf('ada') };
    await expectUserError(trial, MANAGER, 'userUpdate', taken, 'DUPLICATE', 'email');
    await manager.must('userUpdate', { userId, email: addressOf('meant') });
    expect(await accept(misdirectedToken)).toMatchObject(BAD_LINK);
    expect((await accept(await tokenFor('meant'))).token).toBeTruthy();
  });

  test('covers deactivating, but not reactivating', async () => {
    const leaver = await join(trial, smtp, own, 'leaver');
    const { userId } = leaver;
    await manager.must('userUpdate', { userId, active: false });
    await expectUserError(trial, 'admin', 'userInvite', invitation(other, 'leaver'), 'INVALID', 'email');
    await expectForbidden(
      trial,
      MANAGER,
      'userUpdate',
      { userId, active: true },
      'USER_EDIT',
      'ADMIN_REQUIRED',
    );
    await admin.must('userUpdate', { userId, active: true });
    expect((await leaver.mutate('logout', {})).error.code).toBe('UNAUTHENTICATED');
    await Client.signIn(trial.url, 'leaver', PASSWORD);
    expect(await auditOf(trial, userId)).toContain(`${MANAGER} ACCOUNT_SETTING active true>false`);
  });

  test('ends at an account with a role or an invitation elsewhere', async () => {
    const expected = await invite(admin, invitation(other, 'expected'));
    await admin.must('userRoleRemove', { userId: expected, environmentId: other.environmentId });
    const withoutStudy = await invite(admin, { email: addressOf('unplaced') });
    for (const name of ['expected', 'unplaced']) await invite(manager, invitation(own, name));
    for (const userId of [await userIdOf(trial, 'shared'), expected, withoutStudy]) {
      for (const changes of [{ email: addressOf('thief') }, { active: false }, { fullName: 'Thief' }])
        await expectBeyondOwnStudy(userId, changes);
    }
    const nowhere = { email: addressOf('nowhere') };
    await expectForbidden(trial, MANAGER, 'userInvite', nowhere, 'USER_INVITE', 'BEYOND_OWN_STUDY');
  });

  test('from Test does not extend to Production', async () => {
    const tester = await inviteAndAccept(admin, smtp, {
      ...invitation(own, 'tester', MANAGER),
      environmentId: own.testId,
    });
    const userId = await invite(admin, invitation(own, 'both', 'study-viewer'));
    await invite(tester, { ...invitation(own, 'both', 'study-viewer'), environmentId: own.testId });
    expect((await tester.mutate('userUpdate', { userId, active: false })).error.reason).toBe(
      'BEYOND_OWN_STUDY',
    );
    expect((await tester.mutate('userInvite', invitation(own, 'tester'))).error.code).toBe('NOT_FOUND');
    const edit = { roleId: own.roles['site-crc'], defaultLevel: 'NO_ACCESS' };
    expect((await tester.mutate('roleUpdate', edit)).error).toMatchObject({
      code: 'FORBIDDEN',
      reason: 'NO_ROLE',
    });
  });

  test("shows nothing of another study's users or roles", async () => {
    const { userId } = await join(trial, smtp, other, 'stranger');
    const searchCount = async (client) =>
      (await client.query('{ users(search: "STRANGER@") { totalCount } }')).users.totalCount;
    expect([await searchCount(admin), await searchCount(manager)]).toEqual([1, 0]);
    expect(await manager.node(userId, 'id')).toBeNull();
    const { members } = await manager.environment(
      'members(search: "shared") { nodes { roles { role { id } } } }',
    );
    expect(members.nodes).toEqual([{ roles: [{ role: { id: own.roles['site-crc'] } }] }]);
  });
});

describe('Admins', () => {
  test('are appointed and edited by Admins alone', async () => {
    const expectAdminRequired = (name, input) =>
      expectForbidden(trial, MANAGER, name, input, 'USER_MANAGE_ADMINS', 'ADMIN_REQUIRED');
    await expectAdminRequired('userInvite', { ...invitation(own, 'deputy'), admin: true });
    const userId = await invite(manager, invitation(own, 'deputy'));
    await expectAdminRequired('userAdminSet', { userId, admin: true });
    await admin.must('userAdminSet', { userId, admin: true });
    expect(await accountOf(userId)).toMatchObject({ admin: true, status: 'INVITED' });
    await expectAdminRequired('userUpdate', { userId, email: addressOf('thief') });
    await expectAdminRequired('userInvitationResend', { userId });
  });

  test('can be appointed by a manager under the printed matrix, who still cannot edit one or become one', async () => {
    const printed = await trialWithMatrix(trial, loadMatrix({ errata: false }));
    const userId = await invite(printed.as(MANAGER), { ...invitation(own, 'printed'), admin: true });
    await expectForbidden(
      printed,
      MANAGER,
      'userAdminSet',
      { userId, admin: false },
      'USER_MANAGE_ADMINS',
      'ADMIN_REQUIRED',
    );
    const self = { userId: await userIdOf(trial, MANAGER), admin: true };
    await expectForbidden(printed, MANAGER, 'userAdminSet', self, 'USER_MANAGE_ADMINS', 'WIDENS_OWN_ACCESS');
  });

  test('never run out: an invited one does not count, and two cannot remove each other at once', async () => {
    const userId = await userIdOf(trial, 'admin');
    await expectUserError(
      trial,
      'admin',
      'userAdminSet',
      { userId, admin: false },
      'INVALID',
      'admin',
      'last',
    );
    await expectUserError(
      trial,
      'admin',
      'userUpdate',
      { userId, active: false },
      'INVALID',
      'active',
      'last',
    );

    const second = await inviteAndAccept(admin, smtp, { email: addressOf('second'), admin: true });
    for (const [ofFirst, ofSecond] of [
      [second.userId, userId],
      [userId, second.userId],
    ]) {
      for (let round = 0; round < 3; round++) {
        await Promise.all([
          admin.mutate('userAdminSet', { userId: ofFirst, admin: false }),
          second.mutate('userAdminSet', { userId: ofSecond, admin: false }),
        ]);
        expect(await trial.sql('SELECT FROM users WHERE admin AND password_hash IS NOT NULL')).toHaveLength(
          1,
        );
        await trial.sql(`UPDATE users SET admin = TRUE WHERE username IN ('admin', 'second@example.org')`);
      }
    }
  });
});

test('a role without Manage Study is refused every operation on users', async () => {
  const name = 'site-data-manager';
  const userId = await userIdOf(trial, name);
  const membership = { userId, environmentId: own.environmentId };
  for (const [mutation, input, action] of [
    ['userInvite', invitation(own, 'never'), 'USER_INVITE'],
    ['userInvitationResend', { userId }, 'USER_RESEND_INVITATION'],
    ['userUpdate', { userId, fullName: 'Me' }, 'USER_EDIT'],
    ['userAdminSet', { userId, admin: true }, 'USER_MANAGE_ADMINS'],
    ['userRoleSet', { ...membership, roleId: own.roles['site-crc'] }, 'USER_SET_ROLE'],
    ['userRoleRemove', membership, 'USER_SET_ROLE'],
    ['roleCreate', { studyId: own.studyId, name: 'Mine', base: 'site-crc' }, 'BUILD_ACCESS_SETTINGS'],
  ])
    await expectForbidden(trial, name, mutation, input, action);

  const { errors } = await trial.as(name).request(`{ users { totalCount } viewer { user { account { email } }
    environments { members { totalCount } invitees { totalCount } study { roles { id } } } } }`);
  expect(Object.fromEntries(errors.map(({ path, extensions }) => [path.at(-1), extensions.action]))).toEqual({
    users: 'USER_LIST',
    account: 'USER_LIST',
    members: 'USER_LIST',
    invitees: 'BUILD_ACCESS_SHARE',
    roles: 'BUILD_ACCESS_SHARE',
  });
});
