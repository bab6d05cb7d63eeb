import sql from 'sql-template-tag';
import { queryOne, type Queryable } from '../database/statements.js';
import { invalidInput } from '../errors.js';
import type { Keyring } from './keyring.js';

export interface RateLimit {
  name: string;
  uses: number;
  seconds: number;
  message: string;
}

/**
 * Counts one use by `subject`, and throws if it exceeds the limit. The count is in the database, shared by all nodes.
 */
export async function enforceRateLimit(
  db: Queryable,
  keys: Keyring,
  limit: RateLimit,
  subject: string,
): Promise<void> {
  const keyHash = keys.fingerprint(`limit ${limit.name} ${subject}`);
  const { uses } = await queryOne<{ uses: number }>(
    db,
    sql`INSERT INTO rate_limits AS r (key_hash, uses, resets_at)
      VALUES (${keyHash}, 1, now() + make_interval(secs => ${limit.seconds}))
      ON CONFLICT (key_hash) DO UPDATE SET uses = CASE WHEN r.resets_at > now() THEN r.uses + 1 ELSE 1 END,
        resets_at = CASE WHEN r.resets_at > now() THEN r.resets_at ELSE excluded.resets_at END
      RETURNING uses`,
  );
  if (uses > limit.uses) throw invalidInput('LIMIT_REACHED', null, limit.message);
}

export async function deleteExpiredRateLimits(db: Queryable): Promise<void> {
  await db.query(sql`
    DELETE FROM rate_limits WHERE key_hash IN (
      SELECT key_hash FROM rate_limits WHERE resets_at < now() LIMIT 100 FOR UPDATE SKIP LOCKED)`);
}
