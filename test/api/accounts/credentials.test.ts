import { TOTP, URI } from 'otpauth';
import { beforeEach, describe, expect, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { Client } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { expectForbidden, expectMistake } from '../../support/expectations.js';
import { smtpForFile } from '../../support/smtp.js';
import { addressOf, auditOf, invitation, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const study = await studyIds(trial);
const { anonymous } = trial;
const NEW = 'a brand new password';

beforeEach(() => trial.sql('DELETE FROM rate_limits'));

const member = (username, role) => join(trial, smtp, study, username, role);
const tokenFor = async (username, subject) => (await smtp.next(addressOf(username), subject)).token;
const isSignedIn = async (client) =>
  (await client.request('{ viewer { user { id } } }')).data.viewer !== null;
/** "OK", or the code and the field of the first mistake. */
async function result(client, name, input) {
  const [mistake] = (await client.mutate(name, input)).userErrors;
  return mistake ? `${mistake.code} ${mistake.field?.[1] ?? ''}`.trim() : 'OK';
}
const login = (username, more = {}) => result(anonymous, 'login', { username, password: PASSWORD, ...more });
const expire = (username) =>
  trial.sql(
    `UPDATE users SET password_expires_at = password_expires_at - interval '180 days' WHERE username = $1`,
    [username],
  );

describe('a password', () => {
  test('changes with the present one, which ends the other sessions and any reset', async () => {
    const here = await member('changer');
    const elsewhere = await Client.signIn(trial.url, 'changer', PASSWORD);
    await anonymous.must('passwordResetRequest', { email: addressOf('changer') });
    const change = (password, newPassword) => result(here, 'passwordChange', { password, newPassword });
    expect(await change('a wrong password', NEW)).toBe('BAD_CREDENTIALS password');
    expect(await change(PASSWORD, 'short')).toBe('INVALID newPassword');
    expect(await change(PASSWORD, PASSWORD)).toBe('INVALID newPassword');
    expect(await change(PASSWORD, NEW)).toBe('OK');

    expect([await isSignedIn(here), await isSignedIn(elsewhere)]).toEqual([true, false]);
    expect([await login('changer'), await login('changer', { password: NEW })]).toEqual([
      'BAD_CREDENTIALS',
      'OK',
    ]);
    const token = await tokenFor('changer', /Reset/);
    expect(await result(anonymous, 'passwordReset', { token, password: PASSWORD })).toBe(
      'BAD_CREDENTIALS token',
    );
    await smtp.next(addressOf('changer'), /was changed/);
  });

  test('is reset once by a mailed link, which ends every session', async () => {
    const client = await member('forgetful');
    await anonymous.must('passwordResetRequest', { email: 'Forgetful@example.org' });
    const input = { token: await tokenFor('forgetful', /Reset/), password: NEW };
    expect(await result(anonymous, 'invitationAccept', input)).toBe('BAD_CREDENTIALS token');
    expect(await result(anonymous, 'passwordReset', input)).toBe('OK');
    expect(await result(anonymous, 'passwordReset', input)).toBe('BAD_CREDENTIALS token');
    expect([await isSignedIn(client), await login('forgetful', { password: NEW })]).toEqual([false, 'OK']);
  });

  test('expires after 180 days, and is then replaced at sign-in; a demo account has no expiry', async () => {
    await member('lapsed');
    for (const username of ['lapsed', 'site-crc']) await expire(username);
    expect(await login('site-crc')).toBe('OK');
    expect(await login('lapsed', { password: 'wrong', newPassword: NEW })).toBe('BAD_CREDENTIALS');
    expect(await login('lapsed')).toBe('PASSWORD_EXPIRED newPassword');
    expect(await login('lapsed', { newPassword: PASSWORD })).toBe('INVALID newPassword');
    expect(await login('lapsed', { newPassword: NEW })).toBe('OK');
    expect(await login('lapsed', { password: NEW })).toBe('OK');
  });
});

describe('without a session', () => {
  test('reset requests are answered and limited alike for every kind of address', async () => {
    await member('known');
    const { userId } = await member('gone');
    await trial.as('admin').must('userUpdate', { userId, active: false });
    await trial.as('admin').must('userInvite', invitation(study, 'invited'));
    const answers = ['known', 'gone', 'invited', 'unknown'].map(async (name) => {
      const ask = () => result(anonymous, 'passwordResetRequest', { email: addressOf(name) });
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
    expect(await result(anonymous, 'emailChangeApprove', { token: 'x' })).toBe('BAD_CREDENTIALS token');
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
    const client = await member('mover');
    const address = async () => (await client.query('{ viewer { account { email } } }')).viewer.account.email;
    await trial
      .as('study-data-manager')
      .must('userUpdate', { userId: client.userId, email: addressOf('moved') });
    await anonymous.must('passwordResetRequest', { email: addressOf('mover') });
    const approval = await tokenFor('mover', /Approve/);
    const confirm = (token, password = PASSWORD) =>
      result(anonymous, 'emailChangeConfirm', { token, password });
    expect(await confirm(approval)).toBe('BAD_CREDENTIALS token');
    await anonymous.must('emailChangeApprove', { token: approval });
    const confirmation = await tokenFor('moved', /Confirm/);
    expect(await confirm(confirmation, 'a wrong password')).toBe('BAD_CREDENTIALS password');
    expect(await address()).toBe(addressOf('mover'));

    expect(await confirm(confirmation)).toBe('OK');
    expect(await address()).toBe(addressOf('moved'));
    const reset = { token: await tokenFor('mover', /Reset/), password: NEW };
    expect(await result(anonymous, 'passwordReset', reset)).toBe('BAD_CREDENTIALS token');
    expect(await auditOf(trial, client.userId)).toContain(
      'mover ACCOUNT_SETTING email mover@example.org>moved@example.org',
    );
  });

  test("learns that an address is another account's only from that mailbox", async () => {
    await member('holder');
    await trial.as('coder').must('profileUpdate', { email: addressOf('holder') });
    const input = { token: await tokenFor('holder', /Confirm/), password: PASSWORD };
    expect(await result(anonymous, 'emailChangeConfirm', input)).toBe('DUPLICATE email');
  });
});

describe('an authenticator', () => {
  /** `code(1)` is the next time step's, since enrolling uses the present one up. */
  async function enrolled(username) {
    const client = await member(username);
    const { enrolment } = await client.must('mfaEnrol', { password: PASSWORD }, 'enrolment { secret uri }');
    const [totp, now] = [URI.parse(enrolment.uri), Date.now()];
    const code = (step) => totp.generate({ timestamp: now + step * 30_000 });
    expect(new TOTP({ secret: enrolment.secret }).generate({ timestamp: now })).toBe(code(0));
    const { recoveryCodes } = await client.must('mfaConfirm', { code: code(0) }, 'recoveryCodes');
    return { client, code, recoveryCodes, secret: enrolment.secret };
  }

  test('counts only once a code has confirmed it', async () => {
    const client = await member('halfway');
    expect(await result(client, 'mfaEnrol', { password: 'wrong' })).toBe('BAD_CREDENTIALS password');
    await client.must('mfaEnrol', { password: PASSWORD });
    const confirm = () => result(client, 'mfaConfirm', { code: '12345é' });
    for (let count = 0; count < 10; count++) expect(await confirm()).toBe('BAD_CREDENTIALS code');
    expect(await confirm()).toBe('LIMIT_REACHED');
    expect(await login('halfway')).toBe('OK');
  });

  test('is needed to sign in, and each code works once, also side by side', async () => {
    const { client, code, recoveryCodes, secret } = await enrolled('careful');
    expect(await login('careful')).toBe('CODE_REQUIRED code');
    expect(await login('careful', { password: 'wrong', code: code(1) })).toBe('BAD_CREDENTIALS');
    for (const step of [0, 20])
      expect(await login('careful', { code: code(step) })).toBe('BAD_CREDENTIALS code');
    for (const given of [code(1), recoveryCodes[0].toUpperCase()]) {
      const results = await Promise.all([1, 2].map(() => login('careful', { code: given })));
      expect(results.sort()).toEqual(['BAD_CREDENTIALS code', 'OK']);
    }
    expect(await result(client, 'mfaEnrol', { password: PASSWORD })).toBe('DUPLICATE');
    const stored = JSON.stringify(await trial.sql('SELECT * FROM authenticators'));
    for (const text of [secret, recoveryCodes[1], recoveryCodes[1].replaceAll('-', '')])
      expect(stored).not.toContain(text);
  });

  test('locks after ten wrong codes, however often the right password comes between', async () => {
    const { client, code } = await enrolled('guessed');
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
    const { code } = await enrolled('steady');
    await expire('steady');
    expect(await login('steady', { code: code(1) })).toBe('PASSWORD_EXPIRED newPassword');
    expect(await login('steady', { newPassword: NEW })).toBe('CODE_REQUIRED code');
    expect(await login('steady', { newPassword: NEW, code: code(1) })).toBe('OK');
    await anonymous.must('passwordResetRequest', { email: addressOf('steady') });
    await anonymous.must('passwordReset', { token: await tokenFor('steady', /Reset/), password: PASSWORD });
    expect(await login('steady')).toBe('CODE_REQUIRED code');
  });

  test('gets new recovery codes, or is removed, with both factors', async () => {
    const { client, recoveryCodes: old } = await enrolled('owner');
    const renewed = await client.must(
      'mfaRecoveryCodesRenew',
      { password: PASSWORD, code: old[0] },
      'recoveryCodes',
    );
    const disable = (code) => result(client, 'mfaDisable', { password: PASSWORD, code });
    expect([await disable(''), await disable(old[1])]).toEqual([
      'CODE_REQUIRED code',
      'BAD_CREDENTIALS code',
    ]);
    expect([await disable(renewed.recoveryCodes[0]), await login('owner')]).toEqual(['OK', 'OK']);
  });

  test('is reset by an Admin, and by no manager', async () => {
    const { client } = await enrolled('phoneless');
    const input = { userId: client.userId };
    await expectForbidden(trial, 'study-data-manager', 'userMfaReset', input, 'MFA_RESET');
    await expectMistake(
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
