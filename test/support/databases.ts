import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { openRuntime } from '../../src/services/registry/open-runtime.js';

export const SECRET = 'a secret for tests only';
export const PASSWORD = 'a password for tests';
export const DEMO_TEMPLATE = 'demo_template';

/** Runs SQL from outside the product, as a database administrator would. */
export async function runSql(url, text, values = []) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return [await client.query(text, values)].flat().at(-1).rows;
  } finally {
    await client.end();
  }
}

/** Creates a database, empty or as a copy of `template`, and returns its URL. */
export async function createDatabase(
  serverUrl,
  { name = `test_${randomUUID().replaceAll('-', '')}`, template = 'template0', options = '' } = {},
) {
  await runSql(serverUrl, `CREATE DATABASE ${name} TEMPLATE ${template} ${options}`);
  return Object.assign(new URL(serverUrl), { pathname: name }).href;
}

export const openTestRuntime = (databaseUrl, matrix = loadMatrix(), more = {}) =>
  openRuntime({ databaseUrl, secret: SECRET, matrix, onIdleError: () => {}, ...more });

/**
 * Returns a digest of each table, to show that an operation changed nothing. Tables that record usage or are derived
 * from the audit trail are excluded.
 */
export async function digestTables(sql) {
  const tables = await sql(
    `SELECT tablename FROM pg_tables
     WHERE schemaname = 'public'
       AND tablename NOT IN ('activity_log', 'sessions', 'participant_sessions', 'login_failures', 'rate_limits',
         'pending_changes', 'changes', 'change_feed', 'sealed_reads')`,
  );
  const digests = tables.map(
    ({ tablename }) =>
      `(SELECT count(*) || ' ' || sum(hashtextextended(t::text, 0)) FROM ${tablename} t) AS ${tablename}`,
  );
  return (await sql(`SELECT ${digests.join(', ')}`))[0];
}

/** Returns every row of every table, including the job queue's, as one searchable string. */
export async function storedText({ sql }) {
  const tables = await sql(
    `SELECT schemaname || '.' || tablename AS name FROM pg_tables WHERE schemaname IN ('public', 'graphile_worker')`,
  );
  const rows = await sql(tables.map(({ name }) => `SELECT t::text FROM ${name} t`).join(' UNION ALL '));
  return rows.map(({ t }) => t).join('\n');
}
