import sql, { type Sql } from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { AuditStreamEntity } from '../../entities/audit.js';
import { participantStream } from '../../loaders/audit-masking.js';

/** What a transaction must learn before it can write a participant's audit entries. */
export interface Ahead extends AuditStreamEntity {
  hasRules: boolean;
}

/** `locking` locks one participant and gives their row. This locks their stream next, in the same statement. */
export async function readAhead(db: Queryable, locking: Sql): Promise<Ahead | undefined> {
  const [row] = await db.rows<Ahead | { stream: null }>(sql`
    SELECT s.*, EXISTS (SELECT FROM rules WHERE environment_id = p.environment_id AND NOT removed) AS has_rules
    FROM (${locking}) p LEFT JOIN LATERAL (
      SELECT stream, sequence, greatest(at, clock_timestamp())::timestamptz(3) AS at, mac, seal
      FROM audit_streams WHERE stream = ${participantStream('')} || p.id FOR NO KEY UPDATE
    ) s ON TRUE`);
  return row?.stream ? row : undefined;
}
