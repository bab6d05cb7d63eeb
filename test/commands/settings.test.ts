import { expect, inject, test } from 'vitest';
import { readSettings } from '../../src/cli/settings.js';
import { startCommand, trialgate } from '../support/command.js';
import { runSql, SECRET } from '../support/databases.js';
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

test('the settings for replicas, checkpoints and a new secret are checked', () => {
  const DATABASE_URL = 'postgres://primary';
  expect(
    readSettings({ DATABASE_URL, DATABASE_REPLICA_URLS: 'postgres://u:a,b@one, postgresql://two' })
      .replicaUrls,
  ).toEqual(['postgres://u:a,b@one', 'postgresql://two']);
  for (const [env, message] of [
    [{ DATABASE_URL, DATABASE_REPLICA_URLS: 'replica' }, 'must be postgres:// URLs'],
    [{ DATABASE_REPLICA_URLS: 'postgres://one' }, 'needs DATABASE_URL'],
    [{ TRIALGATE_CHECKPOINT_HOURS: '1' }, 'needs TRIALGATE_CHECKPOINT_DIR'],
    [{ TRIALGATE_CHECKPOINT_DIR: 'x', TRIALGATE_CHECKPOINT_HOURS: '0' }, 'from 1 to'],
    [{ TRIALGATE_NEW_SECRET: 'short' }, 'at least 16'],
  ])
    expect(() => readSettings(env)).toThrow(message);
});
