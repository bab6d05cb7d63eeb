// A number drawn inside a write could be committed after a higher one, which a reader has then passed.
// So changes are numbered after their commit, by a statement that holds the feed's last number until it commits itself.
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

const NUMBER = sql`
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

/** Puts all that is committed into the feed, and tells every node. Any node may run this, at any time. */
export async function numberChanges(db: Queryable): Promise<void> {
  while ((await queryOne<{ taken: number }>(db, NUMBER)).taken === FLUSHES_PER_STEP);
}

/** The last expired change stays, unseen. Its time tells a cursor at that place from one that a restore has lost. */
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

/** Numbers a node's writes soon after their commits, many at a time, since commits that notify wait for each other. */
export class ChangeSequencer {
  private wanted = false;
  private busy = false;

  constructor(private readonly db: Queryable) {}

  committed(): void {
    this.wanted = true;
    if (this.busy) return;
    this.busy = true;
    setTimeout(() => void this.announce(), COALESCE_MS).unref();
  }

  private async announce(): Promise<void> {
    this.wanted = false;
    // The workers' sweep numbers what is left, and reports what stands in the way.
    await numberChanges(this.db).catch(() => undefined);
    this.busy = false;
    if (this.wanted as boolean) this.committed();
  }
}
