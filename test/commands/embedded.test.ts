import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { Client } from '../support/client.js';
import { scratchFolder, startCommand, trialgate } from '../support/command.js';
import { createFirstAdmin, setupToken } from '../support/serving.js';

const isRoot = process.getuid?.() === 0;
const pidFile = (dataDir) => join(dataDir, 'live/postgres/data/postmaster.pid');
const postgresPid = (dataDir) => Number.parseInt(readFileSync(pidFile(dataDir), 'utf8'));
const whoIs = async (server, token) =>
  (await new Client(server.url, token).request('{ viewer { user { username } } }')).data?.viewer?.user
    .username;

test('an acknowledged write survives kill -9 of the server, of PostgreSQL and of both, under a missing locale', async () => {
  const dataDir = scratchFolder();
  chmodSync(dataDir, 0o700);
  const env = { TRIALGATE_DATA_DIR: dataDir, LANG: 'xx_XX.UTF-8', LC_ALL: 'xx_XX.UTF-8' };
  const first = await startCommand(['serve'], env);
  const { token } = await createFirstAdmin(first);
  for (const file of ['secret', 'password'])
    expect(statSync(join(dataDir, 'live', file)).mode & 0o777).toBe(0o600);

  const orphan = postgresPid(dataDir);
  await first.stop('SIGKILL');
  const second = await startCommand(['serve'], env);
  expect([postgresPid(dataDir), setupToken(second), await whoIs(second, token)]).toEqual([
    orphan,
    undefined,
    'root',
  ]);

  process.kill(orphan, 'SIGKILL');
  await expect.poll(() => postgresPid(dataDir) || orphan, { timeout: 60_000 }).not.toBe(orphan);
  await expect.poll(() => whoIs(second, token), { timeout: 60_000 }).toBe('root');

  await second.stop('SIGKILL');
  process.kill(postgresPid(dataDir), 'SIGKILL');
  const third = await startCommand(['serve'], env);
  expect(await whoIs(third, token)).toBe('root');

  expect((await third.stop('SIGINT')).status).toBe(0);
  expect(existsSync(pidFile(dataDir))).toBe(false);
});

test('two servers that start together share one PostgreSQL, and the last to leave stops it', async () => {
  const env = { TRIALGATE_DATA_DIR: join(scratchFolder(), 'not', 'yet') };
  const [one, other] = await Promise.all([startCommand(['serve'], env), startCommand(['serve'], env)]);
  const { token } = await createFirstAdmin(one);
  await one.stop();
  expect(await whoIs(other, token)).toBe('root');
  await other.stop();
  expect(existsSync(pidFile(env.TRIALGATE_DATA_DIR))).toBe(false);
});

const isWorldTraversable = (path) =>
  (statSync(path).mode & 0o001) !== 0 && (path === '/' || isWorldTraversable(dirname(path)));

// When the tests do not run as root, the tests above already cover this case.
test.runIf(isRoot && [process.cwd(), process.execPath].every(isWorldTraversable))(
  'an ordinary user can run it too',
  async () => {
    const account = { uid: 1, gid: 1 }; // daemon
    const dataDir = scratchFolder();
    chownSync(dataDir, account.uid, account.gid);
    const server = await startCommand(['serve'], { TRIALGATE_DATA_DIR: dataDir }, account);
    expect(await whoIs(server, (await createFirstAdmin(server)).token)).toBe('root');
    expect(statSync(pidFile(dataDir)).uid).toBe(account.uid);
  },
);

test.runIf(isRoot)(
  'as root, a folder that PostgreSQL cannot enter is reported, and its mode is left unchanged',
  async () => {
    const closed = scratchFolder();
    chmodSync(closed, 0o700);
    mkdirSync(join(closed, 'data'));
    const { status, stderr } = await trialgate(['serve'], { TRIALGATE_DATA_DIR: join(closed, 'data') });
    expect([status, stderr]).toEqual([1, expect.stringContaining(`cannot enter ${closed}.`)]);
    expect(statSync(closed).mode & 0o777).toBe(0o700);
  },
);

test('a command that reads creates no database', async () => {
  const dataDir = scratchFolder();
  const { status, stderr } = await trialgate(['audit', 'verify'], { TRIALGATE_DATA_DIR: dataDir });
  expect([status, stderr, readdirSync(dataDir)]).toEqual([
    1,
    expect.stringContaining('There is no database'),
    [],
  ]);
});
