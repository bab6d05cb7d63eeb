import pg from 'pg';
import sql, { raw } from 'sql-template-tag';
import type { Connection } from '../database.js';
import { getQueryRunner } from '../migrate.js';
import type { Queryable } from '../statements.js';

export interface BackupTable {
  name: string;
  columns: string[];
}

/**
 * The first section of a backup. It is followed by a section for each table, and one for the job
 * queue.
 */
export interface Manifest {
  id: string;
  takenAt: string;
  /** `live`, or a demo's name. */
  purpose: string | null;
  migrations: string[];
  tables: BackupTable[];
  /** Each sequence's `last_value` and `is_called`. */
  sequences: { name: string; value: string; called: boolean }[];
}

export const quoteIdentifier = (name: string): string => pg.escapeIdentifier(name);

export const tableWithColumnsSql = ({ name, columns }: BackupTable): string =>
  `${quoteIdentifier(name)} (${columns.map(quoteIdentifier).join()})`;

/**
 * A condition on `pg_class c` that matches relations in Trialgate's schema that belong to no
 * extension.
 */
export const OWN_RELATION_CONDITION = sql`c.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')`;

/**
 * Lists the tables to back up. `migrations` is left out, because a restore fills it by running
 * them.
 */
export const listTables = (db: Queryable): Promise<BackupTable[]> =>
  db.query(sql`
    SELECT relname AS name, array_agg(attname::text ORDER BY attnum) AS columns
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
    WHERE relkind = 'r' AND relname <> 'migrations' AND ${OWN_RELATION_CONDITION} GROUP BY relname ORDER BY relname`);

export async function listSequences(db: Queryable): Promise<string[]> {
  const rows = await db.query<{ name: string }>(
    sql`SELECT relname AS name FROM pg_class c WHERE relkind = 'S' AND relname <> 'migrations_id_seq' AND ${OWN_RELATION_CONDITION}`,
  );
  return rows.map(({ name }) => name);
}

/**
 * Overrides the server settings that affect COPY for this transaction, and returns its pg client.
 */
export async function prepareClientForCopy(connection: Connection): Promise<pg.PoolClient> {
  const settings = {
    statement_timeout: 0,
    idle_in_transaction_session_timeout: 0,
    // With this off, a row security policy raises an error instead of silently omitting rows.
    row_security: 'off',
    extra_float_digits: 3,
    IntervalStyle: 'postgres',
    bytea_output: 'hex',
  };
  for (const [name, value] of Object.entries(settings))
    await connection.query(raw(`SET LOCAL ${name} = ${value}`));
  return (await getQueryRunner(connection).connect()) as pg.PoolClient;
}
