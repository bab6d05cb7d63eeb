import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import copy from 'pg-copy-streams';
import sql, { raw } from 'sql-template-tag';
import { OperatorError } from '../../errors.js';
import type { Connection } from '../database.js';
import { applyMigrations, lockMigrations, findUnknownMigration } from '../migrate.js';
import { migrateQueue, QUEUE_SCHEMA } from '../queue.js';
import type { ArchiveReader } from './archive.js';
import {
  prepareClientForCopy,
  OWN_RELATION_CONDITION,
  quoteIdentifier,
  listSequences,
  listTables,
  tableWithColumnsSql,
  type Manifest,
} from './catalogue.js';

export interface Backup {
  manifest: Manifest;
  archive: ArchiveReader;
}

export async function readManifest(archive: ArchiveReader): Promise<Backup> {
  const manifest = JSON.parse((await archive.wholeSection()).toString()) as Manifest;
  const unknown = findUnknownMigration(manifest.migrations);
  if (unknown) throw new OperatorError(`The backup is from a newer Trialgate: it has migration ${unknown}.`);
  return { manifest, archive };
}

/** Authenticates the rest of the file, without a database. */
export async function verifyBackup({ manifest, archive }: Backup): Promise<void> {
  for (let section = 0; section <= manifest.tables.length; section++) await archive.skipSection();
  await archive.end();
}

async function requireEmpty(tx: Connection): Promise<void> {
  const [found] = await tx.query<{ name: string }>(
    sql`SELECT relname AS name FROM pg_class c WHERE relkind IN ('r', 'p') AND ${OWN_RELATION_CONDITION} ORDER BY 1 LIMIT 1`,
  );
  if (found) {
    throw new OperatorError(
      `A backup is restored only into an empty database, and this one has tables, such as ${found.name}. ` +
        'Point DATABASE_URL at a new database, or TRIALGATE_DATA_DIR at a new folder.',
    );
  }
}

/**
 * Creates the tables and columns that the backup has and no migration makes, with type text, so
 * that an administrator's additions survive. Returns those tables' names.
 */
async function addUnknownColumns(tx: Connection, { tables }: Manifest): Promise<string[]> {
  const known = new Map((await listTables(tx)).map(({ name, columns }) => [name, columns]));
  const alteredTables = [];
  for (const { name, columns } of tables) {
    const missing = columns.filter((column) => !known.get(name)?.includes(column));
    if (missing.length === 0) continue;
    alteredTables.push(name);
    await tx.query(raw(`CREATE TABLE IF NOT EXISTS ${quoteIdentifier(name)} ()`));
    await tx.query(
      raw(
        `ALTER TABLE ${quoteIdentifier(name)} ${missing.map((each) => `ADD ${quoteIdentifier(each)} text`).join()}`,
      ),
    );
  }
  return alteredTables;
}

/**
 * Runs `work` with foreign keys dropped and triggers disabled, because rows arrive in any order and
 * must not fire triggers. This needs only the tables' owner, not a superuser.
 */
async function withoutConstraints(tx: Connection, work: () => Promise<void>): Promise<void> {
  const changes = await tx.query<{ off: string; on: string }>(sql`
    SELECT format('ALTER TABLE %I DROP CONSTRAINT %I', relname, conname) AS off,
      format('ALTER TABLE %I ADD CONSTRAINT %I %s', relname, conname, pg_get_constraintdef(k.oid)) AS "on"
    FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid WHERE contype = 'f' AND conparentid = 0 AND ${OWN_RELATION_CONDITION}
    UNION ALL
    SELECT format('ALTER TABLE %I DISABLE TRIGGER %I', relname, tgname),
      format('ALTER TABLE %I ENABLE %s TRIGGER %I', relname, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname)
    FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') AND ${OWN_RELATION_CONDITION}`);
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
 * Loads a backup into an empty database, at the backup's migrations, in the caller's transaction.
 * Returns the names of the tables with columns that no migration makes.
 */
export async function loadBackup(
  tx: Connection,
  url: string,
  { manifest, archive }: Backup,
): Promise<string[]> {
  const client = await prepareClientForCopy(tx);
  await lockMigrations(tx);
  await requireEmpty(tx);
  await migrateQueue(url);
  await applyMigrations(tx, manifest.migrations);
  const alteredTables = await addUnknownColumns(tx, manifest);
  const names = manifest.tables.map(({ name }) => quoteIdentifier(name)).join();
  await withoutConstraints(tx, async () => {
    // A migration may have put rows in.
    await tx.query(raw(`TRUNCATE ${names}`));
    for (const table of manifest.tables) await copyIn(client, tableWithColumnsSql(table), archive);
    await tx.query(raw(`ANALYZE ${names}`));
  });
  const sequences = await listSequences(tx);
  for (const { name, value, called } of manifest.sequences)
    if (sequences.includes(name))
      await tx.query(sql`SELECT setval(${quoteIdentifier(name)}, ${value}, ${called})`);
  await loadQueue(tx, client, archive);
  await archive.end();
  return alteredTables;
}
