import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { Client } from '../support/client.js';
import { scratchFolder, startCommand, trialgate } from '../support/command.js';
import { DEMO_TEMPLATE, runSql, SECRET } from '../support/databases.js';
import { externalDatabase } from '../support/serving.js';

test.each([
  ['PORT must be a number', { PORT: 'http' }],
  ['TRIALGATE_MATRIX_ERRATA must be "on" or "off"', { TRIALGATE_MATRIX_ERRATA: 'maybe' }],
  ['SMTP_URL must be an smtp://', { SMTP_URL: 'mail.example.org' }],
  ['TRIALGATE_PUBLIC_URL must be', { TRIALGATE_PUBLIC_URL: 'https://example.org/edc' }],
  ['TRIALGATE_SECRET must be at least', { TRIALGATE_SECRET: 'short' }],
  [
    'DATABASE_URL must be a postgres:// URL',
    { DATABASE_URL: inject('postgresUrl').replace('postgres:', 'mysql:') },
  ],
  ['DATABASE_URL needs TRIALGATE_SECRET', { DATABASE_URL: inject('postgresUrl') }],
  [
    'database "absent" does not exist',
    { DATABASE_URL: inject('postgresUrl').replace('/postgres?', '/absent?'), TRIALGATE_SECRET: SECRET },
  ],
  ['The matrix in absent.tsv cannot be used', { TRIALGATE_MATRIX: 'absent.tsv' }],
])('the start stops with one message: %s', async (message, env) => {
  const { status, stderr } = await trialgate(['serve'], env);
  expect([status, stderr.trim().split('\n')]).toEqual([1, [expect.stringContaining(message)]]);
});

test('serve uses DATABASE_URL, has no demo accounts, and names a port that is taken', async () => {
  const env = await externalDatabase();
  const server = await startCommand(['serve'], env);
  expect(await runSql(env.DATABASE_URL, 'SELECT FROM users')).toEqual([]);
  expect((await trialgate(['serve'], { ...env, PORT: new URL(server.url).port })).stderr).toContain(
    'the port is in use',
  );
  expect((await trialgate(['demo'], env)).stderr).toContain('This database holds a real installation');
});

test('audit verify names the first broken entry and fails', async () => {
  const env = await externalDatabase({ template: DEMO_TEMPLATE });
  await runSql(
    env.DATABASE_URL,
    `SET session_replication_role = replica; UPDATE audit_entries SET actor_name = 'x' WHERE stream = 'system' AND sequence > 1`,
  );
  expect(await trialgate(['audit', 'verify'], env)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Entry 2 of system (ACCOUNT_CREATED) was altered'),
  });
});

test('audit verify fails on an empty database, and leaves it empty', async () => {
  const env = await externalDatabase();
  expect(await trialgate(['audit', 'verify'], env)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('holds no Trialgate installation'),
  });
  expect(await runSql(env.DATABASE_URL, `SELECT FROM pg_stat_user_tables`)).toEqual([]);
});

test('matrix prints a role, with or without the errata', async () => {
  const monitor = (env) => trialgate(['matrix', '--role', 'study-monitor'], env);
  expect((await monitor({})).stdout).toMatch(/^SDV_VERIFY +C5 +Verify/m);
  expect((await monitor({ TRIALGATE_MATRIX_ERRATA: 'off' })).stdout).not.toContain('SDV_VERIFY');
  expect(await trialgate(['matrix', '--role', 'chief'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('"chief" is not a role'),
  });
});

test("an organisation's own matrix, edited from `matrix --tsv`, is what the server enforces", async () => {
  const file = join(scratchFolder(), 'ours.tsv');
  const { stdout } = await trialgate(['matrix', '--tsv']);
  writeFileSync(
    file,
    stdout.replace(/^CONTACT_MANAGE.*/m, (line) => line.split('\t').with(11, '-').with(13, 'X').join('\t')),
  );
  const env = {
    ...(await externalDatabase({ template: DEMO_TEMPLATE })),
    TRIALGATE_MATRIX: file,
    TRIALGATE_DEMO_PASSWORD: 'chosen',
  };
  const demo = await startCommand(['demo'], env);
  const query = '{ viewer { environments { participants(first: 1) { nodes { contact { firstName } } } } } }';
  const ask = async (username) =>
    JSON.stringify(await (await Client.signIn(demo.url, username, 'chosen')).request(query));
  expect(await ask('site-monitor')).toContain('Bruno');
  expect(await ask('site-crc')).toContain('FORBIDDEN');
  expect(demo.output.stderr).toBe('');
});
