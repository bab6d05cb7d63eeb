import { TOTP, URI } from 'otpauth';
import { beforeEach, describe, expect, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { Client } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { smtpForFile } from '../../support/smtp.js';
import { addressOf, auditOf, invitation, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const study = await studyIds(trial);
const { anonymous } = trial;
const NEW_PASSWORD = 'a brand new password';

beforeEach(() => trial.sql('DELETE FROM rate_limits'));

const addMember = (username, role) => join(trial, smtp, study, username, role);
const tokenFor = async (username, subject) => (await smtp.next(addressOf(username), subject)).token;
const isSignedIn = async (client) =>
  (await client.request('{ viewer { user { id } } }')).data.viewer !== null;
/** Runs a mutation, and returns "OK" or the code and field of its first user error. */
async function mutationResult(client, name, input) {
  const [issue] = (await client.mutate(name, input)).userErrors;
  return issue ? `${issue.code} ${issue.field?.[1] ?? ''}`.trim() : 'OK';
}
const login = (username, more = {}) =>
  mutationResult(anonymous, 'login', { username, password: PASSWORD, ...more });
const expirePassword = (username) =>
  trial.sql(
    `UPDATE users SET password_expires_at = password_expires_at - interval '180 days' WHERE username = $1`,
    [username],
  );

describe('a password', () => {
  test('is changed with the current one, which ends the other sessions and voids any reset link', async () => {
    const here = await addMember('changer');
    const elsewhere = await Client.signIn(trial.url, 'changer', PASSWORD);
    await anonymous.must('passwordResetRequest', { email: addressOf('changer') });
    const change = (password, newPassword) =>
      mutationResult(here, 'passwordChange', { password, newPassword });
    expect(await change('a wrong password', NEW_PASSWORD)).toBe('BAD_CREDENTIALS password');
    expect(await change(PASSWORD, 'short')).toBe('INVALID newPassword');
    expect(await change(PASSWORD, PASSWORD)).toBe('INVALID newPassword');
    expect(await change(PASSWORD, NEW_PASSWORD)).toBe('OK');

    expect([await isSignedIn(here), await isSignedIn(elsewhere)]).toEqual([true, false]);
    expect([await login('changer'), await login('changer', { password: NEW_PASSWORD })]).toEqual([
      'BAD_CREDENTIALS',
      'OK',
    ]);
    const token = await tokenFor('changer', /Reset/);
    expect(await mutationResult(anonymous, 'passwordReset', { token, password: PASSWORD })).toBe(
      'BAD_CREDENTIALS token',
    );
    await smtp.next(addressOf('changer'), /was changed/);
  });

  test('is reset once by a mailed link, which ends every session', async () => {
    const client = await addMember('forgetful');
    await anonymous.must('passwordResetRequest', { email: 'Forgetful@example.org' });
    const input = { token: await tokenFor('forgetful', /Reset/), password: NEW_PASSWORD };
    expect(await mutationResult(anonymous, 'invitationAccept', input)).toBe('BAD_CREDENTIALS token');
    expect(await mutationResult(anonymous, 'passwordReset', input)).toBe('OK');
    expect(await mutationResult(anonymous, 'passwordReset', input)).toBe('BAD_CREDENTIALS token');
    expect([await isSignedIn(client), await login('forgetful', { password: NEW_PASSWORD })]).toEqual([
      false,
      'OK',
    ]);
  });

  test('expires after 180 days, and is then replaced at sign-in; a demo account has no expiry', async () => {
    await addMember('lapsed');
    for (const username of ['lapsed', 'site-crc']) await expirePassword(username);
    expect(await login('site-crc')).toBe('OK');
    expect(await login('lapsed', { password: 'wrong', newPassword: NEW_PASSWORD })).toBe('BAD_CREDENTIALS');
    expect(await login('lapsed')).toBe('PASSWORD_EXPIRED newPassword');
    expect(await login('lapsed', { newPassword: PASSWORD })).toBe('INVALID newPassword');
    expect(await login('lapsed', { newPassword: NEW_PASSWORD })).toBe('OK');
    expect(await login('lapsed', { password: NEW_PASSWORD })).toBe('OK');
  });
});

describe('without a session', () => {
  test('reset requests are answered and limited alike for every kind of address', async () => {
    await addMember('known');
    const { userId } = await addMember('gone');
    await trial.as('admin').must('userUpdate', { userId, active: false });
    await trial.as('admin').must('userInvite', invitation(study, 'invited'));
    const answers = ['known', 'gone', 'invited', 'unknown'].map(async (name) => {
      const ask = () => mutationResult(anonymous, 'passwordResetRequest', { email: addressOf(name) });
      return [await ask(), await ask(), await ask(), await ask()];
    });
    expect(await Promise.all(answers)).toEqual(Array(4).fill(['OK', 'OK', 'OK', 'LIMIT_REACHED']));
    expect(
      await trial.sql(
        `SELECT DISTINCT username FROM account_links JOIN users ON id = user_id WHERE purpose = 'PASSWORD_RESET'`,
      ),
    ).toEqual([{ username: 'known' }]);
  });

  test('links can be tried 60 times a minute, aliases included', async () => {
    const tries = Array.from(
      { length: 61 },
      (_, n) => `a${n}: emailChangeApprove(input: { token: "${n}" }) { userErrors { code } }`,
    );
    const { a59, a60 } = await anonymous.query(`mutation { ${tries.join(' ')} }`);
    expect([a59.userErrors[0].code, a60.userErrors[0].code]).toEqual(['BAD_CREDENTIALS', 'LIMIT_REACHED']);
    await trial.sql(`UPDATE rate_limits SET resets_at = resets_at - interval '1 minute'`);
    expect(await mutationResult(anonymous, 'emailChangeApprove', { token: 'x' })).toBe(
      'BAD_CREDENTIALS token',
    );
  });
});

describe('a profile', () => {
  test('has a full name, which signatures then carry', async () => {
    const { visit, signing } = await casebookMaker(trial);
    const { eventId } = await visit();
    const signer = trial.as('site-investigator');
    for (const fullName of [' Zoë Ødegård ', null]) {
      await signer.must('profileUpdate', { fullName });
      await signer.must('eventSign', await signing(eventId));
    }
    expect((await signer.node(eventId, 'signatures { signerName status }')).signatures).toEqual([
      { signerName: 'Zoë Ødegård (site-investigator)', status: 'VALID' },
      { signerName: 'site-investigator', status: 'VALID' },
    ]);
    expect((await anonymous.mutate('profileUpdate', {})).error.code).toBe('UNAUTHENTICATED');
  });

  test('moves to a new address after the old one approves, and the new one confirms with the password', async () => {
    const client = await addMember('mover');
    const address = async () => (await client.query('{ viewer { account { email } } }')).viewer.account.email;
    await trial
      .as('study-data-manager')
      .must('userUpdate', { userId: client.userId, email: addressOf('moved') });
    await anonymous.must('passwordResetRequest', { email: addressOf('mover') });
    const approval = await tokenFor('mover', /Approve/);
    const confirm = (token, password = PASSWORD) =>
      mutationResult(anonymous, 'emailChangeConfirm', { token, password });
    expect(await confirm(approval)).toBe('BAD_CREDENTIALS token');
    await anonymous.must('emailChangeApprove', { token: approval });
    const confirmation = await tokenFor('moved', /Confirm/);
    expect(await confirm(confirmation, 'a wrong password')).toBe('BAD_CREDENTIALS password');
    expect(await address()).toBe(addressOf('mover'));

    expect(await confirm(confirmation)).toBe('OK');
    expect(await address()).toBe(addressOf('moved'));
    const reset = { token: await tokenFor('mover', /Reset/), password: NEW_PASSWORD };
    expect(await mutationResult(anonymous, 'passwordReset', reset)).toBe('BAD_CREDENTIALS token');
    expect(await auditOf(trial, client.userId)).toContain(
      'mover ACCOUNT_SETTING email mover@example.org>moved@example.org',
    );
  });

  test('reveals that an address belongs to another account only to whoever reads that mailbox', async () => {
    await addMember('holder');
    await trial.as('coder').must('profileUpdate', { email: addressOf('holder') });
    const input = { token: await tokenFor('holder', /Confirm/), password: PASSWORD };
    expect(await mutationResult(anonymous, 'emailChangeConfirm', input)).toBe('DUPLICATE email');
  });
});

describe('an authenticator', () => {
  /** Adds a member with an authenticator. Enrolling uses `code(0)`, so `code(1)` is the first unused code. */
  async function addMemberWithMfa(username) {
    const client = await addMember(username);
    const { enrolment } = await client.must('mfaEnrol', { password: PASSWORD }, 'enrolment { secret uri }');
    const totp = URI.parse(enrolment.uri);
    const now = Date.now();
    const code = (step) => totp.generate({ timestamp: now + step * 30_000 });
    expect(new TOTP({ secret: enrolment.secret }).generate({ timestamp: now })).toBe(code(0));
    const { recoveryCodes } = await client.must('mfaConfirm', { code: code(0) }, 'recoveryCodes');
    return { client, code, recoveryCodes, secret: enrolment.secret };
  }

  test('counts only once a code has confirmed it', async () => {
    const client = await addMember('halfway');
    expect(await mutationResult(client, 'mfaEnrol', { password: 'wrong' })).toBe('BAD_CREDENTIALS password');
    await client.must('mfaEnrol', { password: PASSWORD });
    const confirm = () => mutationResult(client, 'mfaConfirm', { code: '12345é' });
    for (let count = 0; count < 10; count++) expect(await confirm()).toBe('BAD_CREDENTIALS code');
    expect(await confirm()).toBe('LIMIT_REACHED');
    expect(await login('halfway')).toBe('OK');
  });

  test('is needed to sign in, and each code works once, even in concurrent attempts', async () => {
    const { client, code, recoveryCodes, secret } = await addMemberWithMfa('careful');
    expect(await login('careful')).toBe('CODE_REQUIRED code');
    expect(await login('careful', { password: 'wrong', code: code(1) })).toBe('BAD_CREDENTIALS');
    for (const step of [0, 20])
      expect(await login('careful', { code: code(step) })).toBe('BAD_CREDENTIALS code');
    for (const given of [code(1), recoveryCodes[0].toUpperCase()]) {
      const results = await Promise.all([1, 2].map(() => login('careful', { code: given })));
      expect(results.sort()).toEqual(['BAD_CREDENTIALS code', 'OK']);
    }
    expect(await mutationResult(client, 'mfaEnrol', { password: PASSWORD })).toBe('DUPLICATE');
    const stored = JSON.stringify(await trial.sql('SELECT * FROM authenticators'));
    for (const text of [secret, recoveryCodes[1], recoveryCodes[1].replaceAll('-', '')])
      expect(stored).not.toContain(text);
  });

  test('locks after ten wrong codes, however often the right password comes between', async () => {
    const { client, code } = await addMemberWithMfa('guessed');
    for (let count = 0; count < 10; count++) {
      expect(await login('guessed')).toBe('CODE_REQUIRED code');
      await client.mutate('mfaEnrol', { password: PASSWORD });
      await login('guessed', { code: code(20) });
    }
    const { userErrors } = await anonymous.mutate('login', {
      username: 'guessed',
      password: PASSWORD,
      code: code(1),
    });
    expect(userErrors[0].message).toContain('locked');
  });

  test('outlasts an expired password and a reset', async () => {
    const { code } = await addMemberWithMfa('steady');
    await expirePassword('steady');
    expect(await login('steady', { code: code(1) })).toBe('PASSWORD_EXPIRED newPassword');
    expect(await login('steady', { newPassword: NEW_PASSWORD })).toBe('CODE_REQUIRED code');
    expect(await login('steady', { newPassword: NEW_PASSWORD, code: code(1) })).toBe('OK');
    await anonymous.must('passwordResetRequest', { email: addressOf('steady') });
    await anonymous.must('passwordReset', { token: await tokenFor('steady', /Reset/), password: PASSWORD });
    expect(await login('steady')).toBe('CODE_REQUIRED code');
  });

  test('gets new recovery codes, or is removed, with both factors', async () => {
    const { client, recoveryCodes: old } = await addMemberWithMfa('owner');
    const renewed = await client.must(
      'mfaRecoveryCodesRenew',
      { password: PASSWORD, code: old[0] },
      'recoveryCodes',
    );
    const disable = (code) => mutationResult(client, 'mfaDisable', { password: PASSWORD, code });
    expect([await disable(''), await disable(old[1])]).toEqual([
      'CODE_REQUIRED code',
      'BAD_CREDENTIALS code',
    ]);
    expect([await disable(renewed.recoveryCodes[0]), await login('owner')]).toEqual(['OK', 'OK']);
  });

  test('is reset by an Admin, and by no manager', async () => {
    const { client } = await addMemberWithMfa('phoneless');
    const input = { userId: client.userId };
    await expectForbidden(trial, 'study-data-manager', 'userMfaReset', input, 'MFA_RESET');
    await expectUserError(
      trial,
      'admin',
      'userMfaReset',
      { userId: await userIdOf(trial, 'admin') },
      'INVALID',
      'userId',
    );
    await trial.as('admin').must('userMfaReset', input);
    expect([await isSignedIn(client), await login('phoneless')]).toEqual([false, 'OK']);
    expect((await auditOf(trial, client.userId)).at(-1)).toBe('admin ACCOUNT_MFA on>off');
    await smtp.next(addressOf('phoneless'), /authenticator was removed/);
  });
});
