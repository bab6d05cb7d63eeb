import { expect, test } from 'vitest';
import { trialgate } from '../support/command.js';
import { DEMO_TEMPLATE, runSql } from '../support/databases.js';
import { externalDatabase } from '../support/serving.js';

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
