import pg from 'pg';
import sql, { raw } from 'sql-template-tag';
import type { Connection } from '../database.js';
import { runnerOf } from '../migrate.js';
import type { Queryable } from '../statements.js';

export interface Table {
  name: string;
  columns: string[];
}

/** The first section of a backup. One follows for each table, and then one for the queue. */
export interface Manifest {
  id: string;
  takenAt: string;
  /** `live`, or a demo's name. */
  purpose: string | null;
  migrations: string[];
  tables: Table[];
  /** Each one's last value, and whether that has been handed out. */
  sequences: { name: string; value: string; called: boolean }[];
}

export const quoted = (name: string): string => pg.escapeIdentifier(name);

export const withColumns = ({ name, columns }: Table): string =>
  `${quoted(name)} (${columns.map(quoted).join()})`;

/** A condition on `pg_class c`: what is in Trialgate's schema, and belongs to no extension. */
export const OURS = sql`c.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')`;

/** The table of migrations is left out, since running them fills it. */
export const tablesOf = (db: Queryable): Promise<Table[]> =>
  db.query(sql`
    SELECT relname AS name, array_agg(attname::text ORDER BY attnum) AS columns
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
    WHERE relkind = 'r' AND relname <> 'migrations' AND ${OURS} GROUP BY relname ORDER BY relname`);

export async function sequencesOf(db: Queryable): Promise<string[]> {
  const rows = await db.query<{ name: string }>(
    sql`SELECT relname AS name FROM pg_class c WHERE relkind = 'S' AND relname <> 'migrations_id_seq' AND ${OURS}`,
  );
  return rows.map(({ name }) => name);
}

/** Readies a transaction for COPY, whatever the server's own settings, and gives its client. */
export async function clientForCopy(connection: Connection): Promise<pg.PoolClient> {
  const settings = {
    statement_timeout: 0,
    idle_in_transaction_session_timeout: 0,
    // An error, where a policy would silently leave rows out.
    row_security: 'off',
    extra_float_digits: 3,
    IntervalStyle: 'postgres',
    bytea_output: 'hex',
  };
  for (const [name, value] of Object.entries(settings))
    await connection.query(raw(`SET LOCAL ${name} = ${value}`));
  return (await runnerOf(connection).connect()) as pg.PoolClient;
}
