import { describe, expect, test } from 'vitest';
import { issueSetupToken } from '../../../src/services/accounts/first-admin.js';
import { Client } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { trialForFile, trialForTest } from '../../support/trial.js';

const trial = await trialForFile();
const login = (username, password = PASSWORD) =>
  trial.anonymous.mutate('login', { username, password }, 'token');
const signIn = (username) => Client.signIn(trial.url, username, PASSWORD);
const whoIs = async (client) => {
  const { data, errors } = await client.request('{ viewer { user { username } } }');
  return data.viewer?.user.username ?? errors[0].extensions.code;
};
const backdate = (table, column, interval) =>
  trial.sql(`UPDATE ${table} SET ${column} = ${column} - interval '${interval}'`);

test('a password gives a token, and only hashes of both are stored', async () => {
  const client = await signIn(' Site-CRC');
  expect(await whoIs(client)).toBe('site-crc');
  const stored = JSON.stringify(await trial.sql('SELECT * FROM users u JOIN sessions s ON s.user_id = u.id'));
  expect(stored).toContain('$argon2id$v=19$m=19456,t=2');
  for (const secret of [PASSWORD, client.token.slice(3)]) expect(stored).not.toContain(secret);
});

test('a wrong password and an unknown or malformed name get the same answer', async () => {
  const wrong = await login('site-crc', 'wrong');
  expect(wrong).toMatchObject({ token: null, userErrors: [{ code: 'BAD_CREDENTIALS' }] });
  for (const name of ['nobody', 'nul\0', '', 'x'.repeat(20_000)]) expect(await login(name)).toEqual(wrong);
});

test('without a good token the caller is unauthenticated, but can still sign in', async () => {
  const stale = new Client(trial.url, 'tg_stale');
  expect([await whoIs(trial.anonymous), await whoIs(stale)]).toEqual(['UNAUTHENTICATED', 'UNAUTHENTICATED']);
  expect((await stale.mutate('login', { username: 'site-crc', password: PASSWORD }, 'token')).token).toMatch(
    /^tg_/,
  );
});

describe('lock-out', () => {
  const LOCKED = {
    token: null,
    userErrors: [{ code: 'BAD_CREDENTIALS', message: expect.stringContaining('locked') }],
  };
  const failLogins = async (username, times) => {
    for (let count = 0; count < times; count++) await login(username, 'wrong');
  };

  test('follows ten failures in a row, and ends after fifteen minutes', async () => {
    await failLogins('site-viewer', 9);
    expect((await login('site-viewer')).token).toBeTruthy();
    await failLogins('site-viewer', 10);
    await backdate('login_failures', 'last_failed_at', '14 minutes');
    expect(await login('SITE-VIEWER')).toMatchObject(LOCKED);
    await backdate('login_failures', 'last_failed_at', '1 minute');
    expect((await login('site-viewer')).token).toBeTruthy();
  });

  test('looks the same for a name that does not exist', async () => {
    await failLogins('ghost', 10);
    expect(await login('ghost')).toMatchObject(LOCKED);
  });

  test('counts aliases', async () => {
    const attempts = [...Array(10).fill('wrong'), PASSWORD].map(
      (password, index) =>
        `a${index}: login(input: { username: "study-viewer", password: "${password}" }) { token userErrors { code message } }`,
    );
    expect((await trial.anonymous.query(`mutation { ${attempts.join(' ')} }`)).a10).toMatchObject(LOCKED);
  });

  test('checks only ten of many simultaneous guesses', async () => {
    const results = await Promise.all(
      Array.from({ length: 25 }, (_, index) => login('site-monitor', `guess ${index}`)),
    );
    expect(results.filter(({ userErrors }) => !userErrors[0].message.includes('locked'))).toHaveLength(10);
    const logged = await trial.sql(
      `SELECT type, count(*)::int FROM activity_log JOIN users u ON u.id = user_id WHERE username = 'site-monitor' GROUP BY 1 ORDER BY 1`,
    );
    expect(logged).toEqual([
      { type: 'LOGIN_FAILED', count: 10 },
      { type: 'LOGIN_LOCKED_OUT', count: 15 },
    ]);
  });

  test('cannot be dodged with a batch, because batches are refused', async () => {
    const query = `mutation { login(input: { username: "coder", password: "${PASSWORD}" }) { token } }`;
    const response = await trial.anonymous.fetch('/graphql', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify([{ query }, { query }]),
    });
    expect(response.status).toBe(400);
    expect(await response.text()).not.toContain('tg_');
  });
});

describe('a session', () => {
  test('ends at logout, alone or with all the others', async () => {
    const first = await signIn('coder');
    const second = await signIn('coder');
    const third = await signIn('coder');
    await first.must('logout', null);
    expect([await whoIs(first), await whoIs(second)]).toEqual(['UNAUTHENTICATED', 'coder']);
    await second.must('logout', { everywhere: true });
    expect(await whoIs(third)).toBe('UNAUTHENTICATED');
    expect((await third.mutate('logout', null)).error.code).toBe('UNAUTHENTICATED');
  });

  test('is kept alive by use, and ends after an idle hour or a day in all', async () => {
    const idle = await signIn('coder');
    const busy = await signIn('coder');
    await backdate('sessions', 'last_seen_at', '40 minutes');
    expect(await whoIs(busy)).toBe('coder');
    await backdate('sessions', 'last_seen_at', '21 minutes');
    expect([await whoIs(idle), await whoIs(busy)]).toEqual(['UNAUTHENTICATED', 'coder']);
    await backdate('sessions', 'created_at', '24 hours');
    expect(await whoIs(busy)).toBe('UNAUTHENTICATED');
  });

  test('loses a revoked role, and then a deactivated account, with the next request', async () => {
    const client = await signIn('pharmacist');
    const { id } = await client.participant('101-001');
    await trial.sql(
      `DELETE FROM role_assignments WHERE user_id = (SELECT id FROM users WHERE username = 'pharmacist')`,
    );
    expect(await client.node(id, 'label')).toBeNull();
    await trial.sql(`UPDATE users SET active = FALSE WHERE username = 'pharmacist'`);
    expect(await whoIs(client)).toBe('UNAUTHENTICATED');
    expect((await login('pharmacist')).token).toBeNull();
  });
});

test('the first-Admin link works once, needs a valid password, and is not issued again', async () => {
  const fresh = await trialForTest({ empty: true });
  const expired = await issueSetupToken(fresh.runtime);
  await fresh.sql('UPDATE setup_tokens SET expires_at = now()');
  const token = await issueSetupToken(fresh.runtime);
  const setUp = (changes) =>
    fresh.anonymous.mutate(
      'adminSetup',
      { token, username: 'root', password: PASSWORD, ...changes },
      'token',
    );

  for (const changes of [
    { token: 'guess' },
    { token: expired },
    { password: 'short' },
    { username: 'a b' },
    { username: 'operator' },
  ]) {
    expect((await setUp(changes)).userErrors[0].field).toEqual(['input', Object.keys(changes)[0]]);
  }
  const results = await Promise.all([setUp({}), setUp({ username: 'rival' })]);
  const winners = results.filter((result) => result.token);
  expect(winners).toHaveLength(1);
  const { viewer } = await new Client(fresh.url, winners[0].token).query('{ viewer { allowedActions } }');
  expect(viewer.allowedActions).toContain('STUDY_CREATE');
  expect(await issueSetupToken(fresh.runtime)).toBeNull();
});
