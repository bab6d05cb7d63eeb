import type pg from 'pg';
import copy from 'pg-copy-streams';
import sql, { raw } from 'sql-template-tag';
import type { Connection, Database } from '../database.js';
import { appliedMigrations, MIGRATION_LOCK } from '../migrate.js';
import { QUEUE_SCHEMA } from '../queue.js';
import { queryOne } from '../statements.js';
import type { ArchiveWriter } from './archive.js';
import {
  prepareClientForCopy,
  quoteIdentifier,
  listSequences,
  listTables,
  tableWithColumnsSql,
  type Manifest,
} from './catalogue.js';

// Jobs are saved as the arguments of `add_job`, because graphile-worker's tables differ between
// versions. A running job's current attempt is not counted.
const WAITING_JOBS = `(
  SELECT * FROM (
    SELECT j.task_identifier, p.payload, j.queue_name, j.run_at,
      j.max_attempts - j.attempts + (j.locked_at IS NOT NULL)::int AS attempts_left, j.key, j.priority
    FROM ${QUEUE_SCHEMA}.jobs j JOIN ${QUEUE_SCHEMA}._private_jobs p USING (id) ORDER BY id
  ) waiting WHERE attempts_left > 0)`;

async function copyOut(client: pg.PoolClient, source: string, archive: ArchiveWriter): Promise<void> {
  const rows = client.query(copy.to(`COPY ${source} TO STDOUT`));
  // The stream emits errors without destroying itself, so one that came while the archive is
  // writing would be lost.
  rows.on('error', (error) => rows.destroy(error));
  try {
    await archive.section(rows);
  } catch (error) {
    // A COPY that is left unread would hold up the rollback for ever.
    (client as unknown as pg.Client).connection.stream.destroy();
    throw error;
  }
}

/**
 * Writes a consistent snapshot of every table without blocking writers. `start` is called in the
 * snapshot's transaction to open the archive.
 */
export function dumpDatabase(
  db: Database,
  id: string,
  start: (snapshot: Connection) => Promise<ArchiveWriter>,
): Promise<Manifest> {
  // A migration can rewrite a table, which an earlier snapshot then sees as empty. So migrations
  // are blocked until every table is locked.
  const withMigrationLock = <T>(work: (release: () => Promise<unknown>) => Promise<T>): Promise<T> =>
    db.transaction(async (guard) => {
      await guard.query(sql`SET LOCAL idle_in_transaction_session_timeout = 0`);
      await guard.query(sql`SAVEPOINT unlocked`);
      await guard.query(sql`SELECT pg_advisory_xact_lock_shared(${raw(MIGRATION_LOCK)})`);
      return work(() => guard.query(sql`ROLLBACK TO unlocked`));
    });

  return withMigrationLock((release) =>
    db.transaction(async (snapshot) => {
      const client = await prepareClientForCopy(snapshot);
      const migrations = await appliedMigrations(snapshot);
      const tables = await listTables(snapshot);
      await snapshot.query(
        raw(`LOCK ${tables.map(({ name }) => quoteIdentifier(name)).join()} IN ACCESS SHARE MODE`),
      );
      await release();

      const { takenAt, purpose } = await queryOne<{ takenAt: Date; purpose: string | null }>(
        snapshot,
        sql`SELECT now() AS taken_at, (SELECT purpose FROM installation)`,
      );
      const manifest: Manifest = {
        id,
        takenAt: takenAt.toISOString(),
        purpose,
        migrations,
        tables,
        sequences: [],
      };
      for (const name of await listSequences(snapshot)) {
        const state = sql`SELECT last_value::text AS value, is_called AS called FROM ${raw(quoteIdentifier(name))}`;
        manifest.sequences.push({
          name,
          ...(await queryOne<{ value: string; called: boolean }>(snapshot, state)),
        });
      }

      const archive = await start(snapshot);
      await archive.section([Buffer.from(JSON.stringify(manifest))]);
      for (const source of [...tables.map(tableWithColumnsSql), WAITING_JOBS])
        await copyOut(client, source, archive);
      return manifest;
    }, 'REPEATABLE READ'),
  );
}
