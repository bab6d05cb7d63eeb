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

/** Gives the URL of a new database: empty, or a copy of `template`. */
export async function createDatabase(
  serverUrl,
  { name = `test_${randomUUID().replaceAll('-', '')}`, template = 'template0', options = '' } = {},
) {
  await runSql(serverUrl, `CREATE DATABASE ${name} TEMPLATE ${template} ${options}`);
  return Object.assign(new URL(serverUrl), { pathname: name }).href;
}

export const openTestRuntime = (databaseUrl, matrix = loadMatrix(), more = {}) =>
  openRuntime({ databaseUrl, secret: SECRET, matrix, onIdleError: () => {}, ...more });

/** A digest of each table but those that record use or follow the audit trail, to show that something changed nothing. */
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

/** Every row of every table, the queue's included, as one text to search. */
export async function storedText({ sql }) {
  const tables = await sql(
    `SELECT schemaname || '.' || tablename AS name FROM pg_tables WHERE schemaname IN ('public', 'graphile_worker')`,
  );
  const rows = await sql(tables.map(({ name }) => `SELECT t::text FROM ${name} t`).join(' UNION ALL '));
  return rows.map(({ t }) => t).join('\n');
}
