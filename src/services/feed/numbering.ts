// Changes get their positions in the feed after they are committed. A position assigned during a write could be
// committed after a higher one, and a reader who had passed that one would miss it. The statement that assigns
// positions locks the feed's last position until it commits.
import sql from 'sql-template-tag';
import { CHANGES_CHANNEL } from '../../database/notifications.js';
import { queryOne, type DeferringQueryable, type Queryable } from '../../database/statements.js';
import { RETENTION_DAYS } from '../../entities/changes.js';

const FLUSHES_PER_STEP = 200;
const EXPIRED_PER_STEP = 20_000;
const COALESCE_MS = 50;

/** Stores rows for `changes` with the transaction's next statement. They are numbered after the commit. */
export function insertPendingChanges(db: DeferringQueryable, entries: object[]): void {
  db.defer(sql`INSERT INTO pending_changes (entries) VALUES (${JSON.stringify(entries)})`);
}

const NUMBER_CHANGES_SQL = sql`
  WITH taken AS (
    DELETE FROM pending_changes
    WHERE ctid = ANY(ARRAY(SELECT ctid FROM pending_changes ORDER BY at, id LIMIT ${FLUSHES_PER_STEP} FOR UPDATE))
    RETURNING *
  ), entries AS MATERIALIZED (
    SELECT e.*, row_number() OVER (ORDER BY t.at, t.id, e.ordinality) - count(*) OVER () AS from_end
    FROM taken t, ROWS FROM (json_to_recordset(t.entries) AS (kind text, record_id uuid, environment_id uuid,
      participant_id uuid, event_id uuid, form_id uuid, written text[], discussed text[])) WITH ORDINALITY e
  ), head AS (
    INSERT INTO change_feed AS f (singleton, position, at, expired_position)
    SELECT TRUE, count(*), clock_timestamp(), 0 FROM entries HAVING count(*) > 0
    ON CONFLICT (singleton) DO UPDATE SET position = f.position + excluded.position, at = greatest(f.at, excluded.at)
    RETURNING position, at
  ), added AS (
    INSERT INTO changes (position, at, kind, record_id, environment_id, participant_id, event_id, form_id, written, discussed)
    SELECT position + from_end, at, kind, record_id, environment_id, participant_id, event_id, form_id, written, discussed
    FROM head, entries
  )
  SELECT (SELECT count(*)::int FROM taken) AS taken, count(pg_notify(${CHANGES_CHANNEL}, environment_id::text))
  FROM (SELECT DISTINCT environment_id FROM entries) changed`;

/** Adds all committed changes to the feed, and notifies every node. It is safe to run on any node at any time. */
export async function numberChanges(db: Queryable): Promise<void> {
  while ((await queryOne<{ taken: number }>(db, NUMBER_CHANGES_SQL)).taken === FLUSHES_PER_STEP);
}

/**
 * Deletes changes older than the retention period. The last expired change is kept but hidden: its timestamp
 * distinguishes a valid cursor at that position from one that a database restore invalidated.
 */
export async function deleteExpiredChanges(db: Queryable): Promise<void> {
  const cutOff = sql`now() - make_interval(days => ${RETENTION_DAYS})`;
  const kept = sql`FROM changes WHERE position > (SELECT expired_position FROM change_feed) ORDER BY position`;
  await db.query(sql`
    WITH expired AS (
      SELECT max(position) AS last FROM (SELECT position, at ${kept} LIMIT ${EXPIRED_PER_STEP}) oldest
      WHERE (SELECT at ${kept} LIMIT 1) < ${cutOff} AND at < ${cutOff}
    ), deleted AS (
      DELETE FROM changes WHERE position = ANY(ARRAY(
        SELECT position FROM changes WHERE position < (SELECT last FROM expired) ORDER BY position LIMIT ${EXPIRED_PER_STEP}))
    )
    UPDATE change_feed SET expired_position = last FROM expired WHERE last > expired_position`);
}

/**
 * Numbers this node's changes shortly after they commit. It batches them, because commits with a NOTIFY are serialized.
 */
export class ChangeSequencer {
  private hasPendingChanges = false;
  private busy = false;

  constructor(private readonly db: Queryable) {}

  committed(): void {
    this.hasPendingChanges = true;
    if (this.busy) return;
    this.busy = true;
    setTimeout(() => void this.numberPending(), COALESCE_MS).unref();
  }

  private async numberPending(): Promise<void> {
    this.hasPendingChanges = false;
    // On failure, the workers' sweep numbers the remaining changes and reports any error.
    await numberChanges(this.db).catch(() => undefined);
    this.busy = false;
    if (this.hasPendingChanges as boolean) this.committed();
  }
}
