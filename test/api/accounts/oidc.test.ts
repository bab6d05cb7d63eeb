import { decodeJwt, importJWK, SignJWT, UnsecuredJWT } from 'jose';
import { TOTP } from 'otpauth';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { readSettings } from '../../../src/cli/settings.js';
import { OidcProvider } from '../../../src/identity/oidc-provider.js';
import { createTokenClient } from '../../support/api-tokens.js';
import { casebookMaker } from '../../support/casebooks.js';
import { Client } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { expectNoChanges, expectForbidden } from '../../support/expectations.js';
import { CLIENT_ID, signingKey, startProvider } from '../../support/oidc.js';
import { signedInParticipant } from '../../support/participate.js';
import { smtpForFile } from '../../support/smtp.js';
import { spyForTest } from '../../support/spies.js';
import { addressOf, auditOf, invitation, join, studyIds, userIdOf } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const provider = await startProvider();
afterAll(() => provider.stop());
const { issuer, idToken } = provider;

const outages = [];
const createProviderClient = (settings = {}) =>
  new OidcProvider({ issuer, clientIds: [CLIENT_ID], ...settings }, (cause) => outages.push(cause));
trial.runtime.oidc = createProviderClient();

function useProvider(oidc) {
  trial.runtime.oidc = oidc;
  onTestFinished(() => void (trial.runtime.oidc = createProviderClient()));
}

const admin = trial.as('admin');
const study = await studyIds(trial);
const login = (token, code) => trial.anonymous.mutate('oidcLogin', { idToken: token, code }, 'token');
const usernameOf = async (client) =>
  (await client.request('{ viewer { user { username } } }')).data.viewer?.user.username;
const signedInAs = async (token) => usernameOf(new Client(trial.url, (await login(token)).token));
const link = async (client, subject) =>
  client.mutate('oidcLink', { idToken: await idToken(subject), password: PASSWORD });
const withUserError = (message, code = 'BAD_CREDENTIALS') => ({
  userErrors: [{ code, message: expect.stringContaining(message) }],
});
const expectRefused = async (token, ...expected) =>
  expect(await expectNoChanges(trial, () => login(token))).toMatchObject({
    token: null,
    ...withUserError(...expected),
  });

/** A member who accepted their invitation through the provider. */
async function joinAtProvider(username, role) {
  const { user } = await admin.must('userInvite', invitation(study, username, role), 'user { id }');
  const mail = await smtp.next(addressOf(username), /invited/);
  const input = { token: mail.token, idToken: await idToken(username) };
  const { token } = await trial.anonymous.must('invitationAccept', input, 'token');
  return Object.assign(new Client(trial.url, token), { userId: user.id });
}

expect(await link(trial.as('site-crc'), 'crc')).toEqual({ userErrors: [] });

describe('signing in', () => {
  test('an ID token opens a session for the linked account, once', async () => {
    const token = await idToken('crc');
    const answers = await Promise.all([login(token), login(token), login(token)]);
    const opened = answers.filter((answer) => answer.token);
    expect(opened).toHaveLength(1);
    expect(await usernameOf(new Client(trial.url, opened[0].token))).toBe('site-crc');
    await expectRefused(token, 'has been used');
    expect(await trial.sql(`SELECT detail FROM activity_log WHERE type = 'LOGIN'`)).toEqual([
      { detail: 'OpenID Connect' },
    ]);
    expect(await auditOf(trial, await userIdOf(trial, 'site-crc'))).toContain(
      `site-crc ACCOUNT_OIDC >{"issuer":"${issuer}","subject":"crc"}`,
    );
  });

  test('another valid signature over the same claims is the same token', async () => {
    const token = await idToken('crc');
    const again = await new SignJWT(decodeJwt(token))
      .setProtectedHeader(JSON.parse(Buffer.from(token.split('.')[0], 'base64url').toString()))
      .sign(await importJWK(provider.keys[0]));
    expect(again).not.toBe(token);
    expect(await signedInAs(token)).toBe('site-crc');
    await expectRefused(again, 'has been used');
  });

  test('a verified e-mail address neither matches an account nor creates one', async () => {
    await join(trial, smtp, study, 'namesake');
    const token = await idToken('namesake');
    expect(decodeJwt(token)).toMatchObject({ email: addressOf('namesake'), email_verified: true });
    await expectRefused(token, 'No active account is linked');
  });

  test('a token for another client, or from another provider, is refused', async () => {
    await expectRefused(await idToken('crc', { client_id: 'another-app' }), '"aud" claim');
    const other = await startProvider();
    onTestFinished(() => other.stop());
    await expectRefused(await other.idToken('crc'), 'current keys');
    useProvider(createProviderClient({ issuer: other.issuer }));
    await expectRefused(await other.idToken('crc'), 'No active account is linked');
  });

  test('every claim and header is checked', async () => {
    const claims = decodeJwt(await idToken('crc'));
    const key = await importJWK(provider.keys[0]);
    const signToken = (changes, header = {}, secret = key) =>
      new SignJWT({ ...claims, ...changes })
        .setProtectedHeader({ alg: 'ES256', kid: 'first', ...header })
        .sign(secret);
    for (const [token, message] of [
      [signToken({ iss: `${issuer}/` }), '"iss" claim'],
      [signToken({ exp: claims.iat - 60 }), 'has expired'],
      [signToken({ exp: undefined }), '"exp" claim'],
      [signToken({ iat: claims.iat - 400 }), 'more than 5 minutes old'],
      [signToken({ iat: claims.iat + 3600 }), '"iat" claim'],
      [signToken({ sub: 'a\0b' }), '"sub" claim'],
      [signToken({ sub: 7 }), '"sub" claim'],
      [signToken({ auth_time: claims.iat + 3600 }), '"auth_time" claim'],
      [signToken({ aud: [CLIENT_ID, 'another-app'] }), 'another client'],
      [signToken({ azp: 'another-app' }), 'another client'],
      [signToken({}, { typ: 'at+jwt' }), 'another kind of token'],
      [signToken({ events: {} }), 'another kind of token'],
      [signToken({}, { alg: 'HS256' }, Buffer.from(provider.keys[0].x)), 'public-key algorithm'],
      [new UnsecuredJWT(claims).encode(), 'public-key algorithm'],
      ['text', 'not a signed JWT'],
    ])
      expect(await login(await token)).toMatchObject({ token: null, ...withUserError(message) });
    // Whichever key a token names, the error must blame the token and not report a provider outage.
    const [, ...rest] = (await signToken({})).split('.');
    for (const alg of ['RS256', 'PS512', 'ES384', 'EdDSA', 'Ed25519', 'ES256']) {
      for (const kid of ['first', 7, undefined]) {
        const header = Buffer.from(JSON.stringify({ kid, alg })).toString('base64url');
        expect(await login([header, ...rest].join('.'))).toMatchObject(withUserError('The ID token'));
      }
    }
    expect(await signedInAs(await signToken({ aud: [CLIENT_ID, 'an-api'], azp: CLIENT_ID }))).toBe(
      'site-crc',
    );
  });

  test('an authenticator still needs its code, and wrong codes lock', async () => {
    const client = await joinAtProvider('careful');
    const { enrolment } = await client.must(
      'mfaEnrol',
      { idToken: await idToken('careful') },
      'enrolment { secret }',
    );
    const code = new TOTP({ secret: enrolment.secret }).generate();
    const { recoveryCodes } = await client.must('mfaConfirm', { code }, 'recoveryCodes');

    const token = await idToken('careful');
    await expectRefused(token, 'Enter the code', 'CODE_REQUIRED');
    expect((await login(token, recoveryCodes[0])).token).toBeTruthy();
    const next = await idToken('careful');
    expect(await client.mutate('mfaDisable', { idToken: next, code: 'wrong' })).toMatchObject(
      withUserError('code is wrong'),
    );
    for (let failures = 1; failures < 10; failures++)
      expect(await login(next, 'wrong')).toMatchObject(withUserError('code is wrong'));
    expect(await login(next, recoveryCodes[1])).toMatchObject(withUserError('locked'));
  });

  test('a password lock-out does not block signing in through the provider', async () => {
    await link(trial.as('site-viewer'), 'viewer');
    const guess = () => trial.anonymous.mutate('login', { username: 'site-viewer', password: 'a guess' });
    await guess();
    await trial.sql('UPDATE login_failures SET failures = 10');
    onTestFinished(() => trial.sql('DELETE FROM login_failures'));
    expect(await signedInAs(await idToken('viewer'))).toBe('site-viewer');
    expect(await guess()).toMatchObject(withUserError('locked'));
  });
});

describe('linking', () => {
  test('takes the password and a recent authentication, and one identity has one account', async () => {
    const client = trial.as('site-monitor');
    const attempt = async (token, password = PASSWORD) =>
      expectNoChanges(trial, () => client.mutate('oidcLink', { idToken: token, password }));
    expect(await attempt(await idToken('monitor'), 'wrong')).toMatchObject(
      withUserError('password is wrong'),
    );
    expect(await attempt(await idToken('monitor', { age: 600 }))).toMatchObject(withUserError('max_age=0'));
    expect(await attempt(await idToken('crc'))).toMatchObject(withUserError('another account', 'DUPLICATE'));
    expect(await link(trial.as('site-crc'), 'monitor')).toMatchObject(
      withUserError('linked already', 'DUPLICATE'),
    );

    await link(client, 'monitor');
    const elsewhere = new Client(trial.url, (await login(await idToken('monitor'))).token);
    await client.must('oidcUnlink', { password: PASSWORD });
    expect([await usernameOf(client), await usernameOf(elsewhere)]).toEqual(['site-monitor', undefined]);
    await expectRefused(await idToken('monitor'), 'No active account is linked');
  });

  test('a retry under its idempotency key is replayed, though the ID token is spent or the link gone', async () => {
    const client = trial.as('study-viewer');
    for (const [name, input, oidcLinked] of [
      ['oidcLink', `password: "${PASSWORD}", idToken: "${await idToken('retrying')}"`, true],
      ['oidcUnlink', `password: "${PASSWORD}"`, false],
    ]) {
      const query = `mutation { ${name}(input: { ${input} }) { userErrors { code } } }`;
      const send = (key) => client.post({ query }, { 'idempotency-key': key });
      const data = { [name]: { userErrors: [] } };
      expect((await send(name)).data).toEqual(data);
      expect(await expectNoChanges(trial, () => send(name))).toMatchObject({
        data,
        extensions: { replayed: [name] },
      });
      expect((await send('another')).data[name].userErrors).toHaveLength(1);
      expect((await client.query('{ viewer { account { oidcLinked } } }')).viewer.account).toEqual({
        oidcLinked,
      });
    }
  });

  test('an invitee gets no password, and can reset one only once an Admin has unlinked them', async () => {
    const client = await joinAtProvider('federated');
    const { userId } = client;
    expect(await admin.node(userId, 'account { status hasPassword oidcLinked }')).toEqual({
      account: { status: 'ACTIVE', hasPassword: false, oidcLinked: true },
    });
    expect(await trial.anonymous.mutate('login', { username: 'federated', password: '!' })).toMatchObject(
      withUserError('password is wrong'),
    );
    const requestReset = () =>
      trial.anonymous.must('passwordResetRequest', { email: addressOf('federated') });
    await expectNoChanges(trial, requestReset);

    await expectForbidden(trial, 'study-data-manager', 'userOidcUnlink', { userId }, 'MFA_RESET');
    await admin.must('userOidcUnlink', { userId });
    expect(await usernameOf(client)).toBeUndefined();
    await requestReset();
    const { token } = await smtp.next(addressOf('federated'), /Reset/);
    expect(await trial.anonymous.mutate('passwordReset', { token })).toMatchObject(
      withUserError('new password', 'INVALID'),
    );
    await trial.anonymous.must('passwordReset', { token, password: PASSWORD });
    expect(await usernameOf(await Client.signIn(trial.url, 'federated', PASSWORD))).toBe('federated');
  });

  test('a password reset removes the link and the API tokens, which a thief could have created', async () => {
    const client = await join(trial, smtp, study, 'robbed');
    await link(client, 'thief');
    const tokenClient = await createTokenClient(client, ['PARTICIPANT_VIEW']);
    await smtp.next(addressOf('robbed'), /new way to sign in/);
    await smtp.next(addressOf('robbed'), /new API token/);
    await trial.anonymous.must('passwordResetRequest', { email: addressOf('robbed') });
    const { token } = await smtp.next(addressOf('robbed'), /Reset/);
    await trial.anonymous.must('passwordReset', { token, password: 'quite another password' });
    expect(await usernameOf(tokenClient)).toBeUndefined();
    await expectRefused(await idToken('thief'), 'No active account is linked');
  });

  test('an ID token stands in for the password, until the account is deactivated', async () => {
    const client = await joinAtProvider('moving');
    const proof = async () => ({ password: undefined, idToken: await idToken('moving') });
    expect(await usernameOf(await createTokenClient(client, ['PARTICIPANT_VIEW'], await proof()))).toBe(
      'moving',
    );
    await client.must('profileUpdate', { email: addressOf('moved') });
    const approval = await smtp.next(addressOf('moving'), /Approve/);
    await trial.anonymous.must('emailChangeApprove', { token: approval.token });
    const { token } = await smtp.next(addressOf('moved'), /Confirm/);
    await trial.anonymous.must('emailChangeConfirm', { token, ...(await proof()) });
    expect(await admin.node(client.userId, 'account { email }')).toEqual({
      account: { email: addressOf('moved') },
    });

    await admin.must('userUpdate', { userId: client.userId, active: false });
    await expectRefused(await idToken('moving'), 'No active account is linked');
  });
});

test('each signature takes a new authentication by the signer', async () => {
  const signer = await joinAtProvider('doctor', 'site-investigator');
  const { eventId } = await (await casebookMaker(trial)).visit();
  const { version: expectedVersion } = await signer.node(eventId, 'version');
  const sign = (proof) =>
    signer.mutate(
      'eventSign',
      { eventId, expectedVersion, ...proof },
      'event { signatures { signerName status } }',
    );
  const expectUnsigned = async (proof, ...expected) =>
    expect(await expectNoChanges(trial, () => sign(proof))).toMatchObject(withUserError(...expected));
  const browser = provider.browser('doctor');

  const atSignIn = await browser.idToken();
  await login(atSignIn);
  await expectUnsigned({ idToken: atSignIn }, 'has been used');
  await expectUnsigned({ idToken: await browser.idToken({ prompt: 'none' }) }, 'max_age=0');
  await expectUnsigned({ idToken: await idToken('crc') }, 'not of the identity');
  await expectUnsigned({}, 'either password or idToken', 'INVALID');
  await expectUnsigned(
    { username: 'doctor', password: PASSWORD, idToken: atSignIn },
    'either password',
    'INVALID',
  );

  const { event } = await sign({ idToken: await browser.idToken({ max_age: '0' }) });
  expect(event.signatures).toEqual([{ signerName: 'doctor', status: 'VALID' }]);
  await expectUnsigned({ idToken: await browser.idToken({ prompt: 'none' }) }, 'max_age=0');

  await trial.sql(`UPDATE oidc_identities SET authenticated_at = '2020-01-01' WHERE subject = 'doctor'`);
  await expectUnsigned({ idToken: await idToken('doctor', { age: 150 }) }, 'last 120 seconds');
  const withoutAuthTime = await new SignJWT({ ...decodeJwt(await idToken('doctor')), auth_time: undefined })
    .setProtectedHeader({ alg: 'ES256', kid: 'first' })
    .sign(await importJWK(provider.keys[0]));
  await expectUnsigned({ idToken: withoutAuthTime }, 'auth_time');
});

test("a consent is countersigned with the signer's own new authentication", async () => {
  const { edit, publish } = await demoDesigner(trial);
  await edit('designEventAdd', { name: 'Consent', eventOid: 'CONSENT' });
  await edit('designFormAdd', { eventOid: 'CONSENT', formOid: 'ICF', name: 'ICF', consent: true });
  await edit('designVersionUpload', { formOid: 'ICF', xlsForm: await xlsForm([{ oid: 'remark' }]) });
  await publish();
  const signer = await joinAtProvider('nurse');
  const { definitions, visit } = await casebookMaker(trial);
  const { participantId } = await visit('scheduled');
  const consentVisit = { participantId, definitionId: definitions.CONSENT, startDate: '2026-06-01' };
  const { event } = await signer.must(
    'eventSchedule',
    consentVisit,
    'event { forms { id version versionOid } }',
  );
  const [{ id: formId, version, versionOid }] = event.forms;
  const self = await signedInParticipant(trial, participantId);
  const { label } = await signer.node(participantId, 'label');
  const { form } = await self.must(
    'consentSign',
    {
      formId,
      expectedVersion: version,
      versionOid,
      accessCode: self.accessCode,
      participantLabel: label,
      name: 'Ada',
    },
    'form { version }',
  );
  const countersign = (proof) =>
    signer.mutate(
      'consentCountersign',
      { formId, expectedVersion: form.version, idToken: proof },
      'form { consentStatus consent { signatures { attestation matchesForm } } }',
    );

  for (const [proof, message] of [
    [await idToken('crc'), 'not of the identity'],
    [await idToken('nurse', { age: 150 }), 'max_age=0'],
  ])
    expect(await expectNoChanges(trial, () => countersign(proof))).toMatchObject(withUserError(message));
  const signatures = ['I, Ada,', 'I, nurse,'].map((name) => ({
    attestation: expect.stringContaining(name),
    matchesForm: true,
  }));
  expect((await countersign(await idToken('nurse'))).form).toEqual({
    consentStatus: 'COUNTERSIGNED',
    consent: { signatures },
  });
});

describe('the provider', () => {
  test('may be down, misnamed or not configured, and the error says so', async () => {
    const token = await idToken('crc');
    useProvider(undefined);
    await expectRefused(token, 'no OpenID Connect provider', 'INVALID');
    useProvider(createProviderClient({ issuer: `${issuer}/` }));
    await expectRefused(token, 'could not be fetched', 'INVALID');
    useProvider(createProviderClient());
    provider.down = true;
    await expectRefused(token, 'could not be fetched', 'INVALID').finally(() => (provider.down = false));
    expect(outages).toEqual([
      expect.stringContaining('names the issuer'),
      expect.stringContaining('answered 503'),
    ]);
    expect(await signedInAs(token)).toBe('site-crc');
  });

  test('rotates its keys: a new one counts within seconds, and a withdrawn one within five minutes', async () => {
    const [old] = provider.keys;
    const next = await signingKey('second');
    const during = await idToken('crc');
    const after = await idToken('crc');
    expect(await signedInAs(await idToken('crc'))).toBe('site-crc');
    provider.useKeys(next, old);
    const rotated = await idToken('crc');

    // The cache of keys reads Date.now(), and the checks of a token's times do not.
    const { now } = Date;
    const clock = spyForTest(Date, 'now').mockImplementation(() => now() + 6000);
    expect([await signedInAs(rotated), await signedInAs(during)]).toEqual(['site-crc', 'site-crc']);
    provider.useKeys(next);
    clock.mockImplementation(() => now() + 6000 + 301_000);
    await expectRefused(after, 'current keys');
  });

  test.each([
    ['needs TRIALGATE_OIDC_CLIENT_ID', 'https://id.example.org', ''],
    ['needs TRIALGATE_OIDC_ISSUER', '', 'app'],
    ['must be an https:// URL', 'http://id.example.org', 'app'],
    ['must be an https:// URL', 'https://id.example.org?realm=1', 'app'],
    ['must be an https:// URL', 'id.example.org', 'app'],
    ['must be a client ID', 'https://id.example.org', 'app,'],
  ])(
    'has settings that are checked at start: %s',
    (message, TRIALGATE_OIDC_ISSUER, TRIALGATE_OIDC_CLIENT_ID) => {
      expect(() => readSettings({ TRIALGATE_OIDC_ISSUER, TRIALGATE_OIDC_CLIENT_ID })).toThrow(message);
    },
  );

  test('keeps its issuer exactly as written, and may have several clients', () => {
    const env = { TRIALGATE_OIDC_ISSUER: 'https://id.example.org/', TRIALGATE_OIDC_CLIENT_ID: 'web, phone' };
    expect(readSettings(env).oidc).toEqual({
      issuer: 'https://id.example.org/',
      clientIds: ['web', 'phone'],
    });
  });
});
