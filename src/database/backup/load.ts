import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import copy from 'pg-copy-streams';
import sql, { raw } from 'sql-template-tag';
import { OperatorError } from '../../errors.js';
import type { Connection } from '../database.js';
import { applyMigrations, lockMigrations, unknownMigration } from '../migrate.js';
import { migrateQueue, QUEUE_SCHEMA } from '../queue.js';
import type { ArchiveReader } from './archive.js';
import {
  clientForCopy,
  OURS,
  quoted,
  sequencesOf,
  tablesOf,
  withColumns,
  type Manifest,
} from './catalogue.js';

export interface Backup {
  manifest: Manifest;
  archive: ArchiveReader;
}

export async function readManifest(archive: ArchiveReader): Promise<Backup> {
  const manifest = JSON.parse((await archive.wholeSection()).toString()) as Manifest;
  const unknown = unknownMigration(manifest.migrations);
  if (unknown) throw new OperatorError(`The backup is from a newer Trialgate: it has migration ${unknown}.`);
  return { manifest, archive };
}

/** Authenticates the rest of the file, without a database. */
export async function readThrough({ manifest, archive }: Backup): Promise<void> {
  for (let section = 0; section <= manifest.tables.length; section++) await archive.skipSection();
  await archive.end();
}

async function requireEmpty(tx: Connection): Promise<void> {
  const [found] = await tx.query<{ name: string }>(
    sql`SELECT relname AS name FROM pg_class c WHERE relkind IN ('r', 'p') AND ${OURS} ORDER BY 1 LIMIT 1`,
  );
  if (found) {
    throw new OperatorError(
      `A backup is restored only into an empty database, and this one has tables, such as ${found.name}. ` +
        'Point DATABASE_URL at a new database, or TRIALGATE_DATA_DIR at a new folder.',
    );
  }
}

/** What an administrator added beside Trialgate's own is kept, as text. Gives the tables that this concerns. */
async function addForeignColumns(tx: Connection, { tables }: Manifest): Promise<string[]> {
  const known = new Map((await tablesOf(tx)).map(({ name, columns }) => [name, columns]));
  const foreign = [];
  for (const { name, columns } of tables) {
    const missing = columns.filter((column) => !known.get(name)?.includes(column));
    if (missing.length === 0) continue;
    foreign.push(name);
    await tx.query(raw(`CREATE TABLE IF NOT EXISTS ${quoted(name)} ()`));
    await tx.query(
      raw(`ALTER TABLE ${quoted(name)} ${missing.map((each) => `ADD ${quoted(each)} text`).join()}`),
    );
  }
  return foreign;
}

/** Rows arrive in any order, and must set nothing off. A table's owner may do all of this: it takes no superuser. */
async function withoutConstraints(tx: Connection, work: () => Promise<void>): Promise<void> {
  const changes = await tx.query<{ off: string; on: string }>(sql`
    SELECT format('ALTER TABLE %I DROP CONSTRAINT %I', relname, conname) AS off,
      format('ALTER TABLE %I ADD CONSTRAINT %I %s', relname, conname, pg_get_constraintdef(k.oid)) AS "on"
    FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid WHERE contype = 'f' AND conparentid = 0 AND ${OURS}
    UNION ALL
    SELECT format('ALTER TABLE %I DISABLE TRIGGER %I', relname, tgname),
      format('ALTER TABLE %I ENABLE %s TRIGGER %I', relname, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname)
    FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') AND ${OURS}`);
  await tx.manager.query(changes.map(({ off }) => off).join(';'));
  await work();
  await tx.manager.query(changes.map(({ on }) => on).join(';'));
}

const copyIn = (client: pg.PoolClient, target: string, archive: ArchiveReader): Promise<void> =>
  pipeline(archive.section(), client.query(copy.from(`COPY ${target} FROM STDIN`)));

async function loadQueue(tx: Connection, client: pg.PoolClient, archive: ArchiveReader): Promise<void> {
  await tx.query(sql`
    CREATE TEMPORARY TABLE waiting_jobs (task text, payload json, queue text, run_at timestamptz, attempts_left int,
      key text, priority int) ON COMMIT DROP`);
  await copyIn(client, 'waiting_jobs', archive);
  await tx.query(sql`
    SELECT count(${raw(QUEUE_SCHEMA)}.add_job(task, payload, queue, run_at, attempts_left, key, priority))
    FROM waiting_jobs`);
}

/**
 * Makes an empty database what the backup's was, at the same migrations, in the caller's transaction.
 * Gives the tables that had columns which no migration makes.
 */
export async function load(tx: Connection, url: string, { manifest, archive }: Backup): Promise<string[]> {
  const client = await clientForCopy(tx);
  await lockMigrations(tx);
  await requireEmpty(tx);
  await migrateQueue(url);
  await applyMigrations(tx, manifest.migrations);
  const foreign = await addForeignColumns(tx, manifest);
  const names = manifest.tables.map(({ name }) => quoted(name)).join();
  await withoutConstraints(tx, async () => {
    // A migration may have put rows in.
    await tx.query(raw(`TRUNCATE ${names}`));
    for (const table of manifest.tables) await copyIn(client, withColumns(table), archive);
    await tx.query(raw(`ANALYZE ${names}`));
  });
  const sequences = await sequencesOf(tx);
  for (const { name, value, called } of manifest.sequences)
    if (sequences.includes(name)) await tx.query(sql`SELECT setval(${quoted(name)}, ${value}, ${called})`);
  await loadQueue(tx, client, archive);
  await archive.end();
  return foreign;
}
