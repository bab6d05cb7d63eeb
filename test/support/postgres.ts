import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedPostgres } from '../../src/database/embedded/embedded-postgres.js';
import { seedDemo } from '../../src/demo/seed.js';
import { createDatabase, DEMO_TEMPLATE, openTestRuntime, PASSWORD, runSql } from './databases.js';

/** Starts one PostgreSQL for the run, and seeds the demo that test files copy. */
export default async function setup(project) {
  const dataDir = mkdtempSync(join(tmpdir(), 'trialgate-test-'));
  const postgres = await EmbeddedPostgres.open(dataDir, 'tests', console.error);
  async function teardown() {
    await postgres.close();
    rmSync(dataDir, { recursive: true });
  }
  try {
    // Only the fault tests, on a cluster of their own, kill PostgreSQL.
    for (const text of ['ALTER SYSTEM SET fsync = off', 'SELECT pg_reload_conf()'])
      await runSql(postgres.url, text);
    const runtime = await openTestRuntime(await createDatabase(postgres.url, { name: DEMO_TEMPLATE }));
    await seedDemo(runtime, PASSWORD).finally(() => runtime.db.close());
  } catch (error) {
    await teardown();
    throw error;
  }
  project.provide('postgresUrl', postgres.url);
  return teardown;
}
