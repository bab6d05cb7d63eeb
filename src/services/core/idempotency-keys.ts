import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import { ApiError } from '../../errors.js';
import { hashToken } from '../../identity/tokens.js';
import type { CodingKey } from '../../loaders/review/coding.js';
import type { Caller, Runtime } from './runtime.js';

/** A record that a mutation gave: its ID in the API or, for a coding, its key. Never a value or a secret. */
export type Reference = string | CodingKey;

const LIFE_HOURS = 24;
/** Each write clears more keys than it adds, so no sweep is needed. */
const CLEARED_AT_ONCE = 10;

/** One caller's key, for one request. A step is one of the request's mutations, by its position. */
export class IdempotencyKey {
  private readonly runtime: Runtime;
  private readonly hash: string;
  private readonly signed: string;
  private fingerprint: string;

  constructor({ runtime, principal }: Caller, key: string, request: string) {
    this.runtime = runtime;
    this.hash = hashToken(`${String(principal.id)} ${key}`);
    // The key is not stored, so even with the secret nobody can test guesses at a password in the request.
    this.signed = `idempotency ${JSON.stringify(key)} ${request}`;
    this.fingerprint = runtime.keys.mac(this.signed);
  }

  /** The steps that have been committed. Throws if they were another request's. */
  async steps(): Promise<Partial<Record<number, Reference[]>>> {
    const [row] = await this.runtime.db.query<{ fingerprint: string; steps: Record<number, Reference[]> }>(
      sql`SELECT fingerprint, steps FROM idempotency_keys WHERE key_hash = ${this.hash} AND expires_at > now()`,
    );
    if (!row) return {};
    if (!this.runtime.keys.isMacOf(row.fingerprint, this.signed))
      throw new ApiError(
        'IDEMPOTENCY_KEY_REUSED',
        'This Idempotency-Key was used for another request. Send a new one.',
      );
    // It may be from before a rotation of keys.
    this.fingerprint = row.fingerprint;
    return row.steps;
  }

  /**
   * Runs last in the step's own transaction. If another attempt has come as far, this waits for its commit and then
   * throws, which undoes the write.
   */
  async record(tx: Queryable, step: number, references: Reference[]): Promise<void> {
    const recorded = await tx.query(sql`
      WITH cleared AS (
        DELETE FROM idempotency_keys WHERE key_hash IN (
          SELECT key_hash FROM idempotency_keys WHERE expires_at <= now() AND key_hash <> ${this.hash}
          ORDER BY expires_at LIMIT ${CLEARED_AT_ONCE} FOR UPDATE SKIP LOCKED))
      INSERT INTO idempotency_keys AS k (key_hash, fingerprint, steps, expires_at)
      VALUES (${this.hash}, ${this.fingerprint}, ${JSON.stringify({ [step]: references })}, now() + make_interval(hours => ${LIFE_HOURS}))
      ON CONFLICT (key_hash) DO UPDATE SET fingerprint = excluded.fingerprint, expires_at = excluded.expires_at,
        steps = CASE WHEN k.expires_at > now() THEN k.steps || excluded.steps ELSE excluded.steps END
      WHERE k.expires_at <= now() OR (k.fingerprint = excluded.fingerprint AND NOT k.steps ? ${String(step)})
      RETURNING 1`);
    if (recorded.length === 0) throw new Error('Another attempt with this idempotency key came first.');
  }
}
