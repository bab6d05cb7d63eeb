import { randomInt } from 'node:crypto';
import sql from 'sql-template-tag';
import type { Connection } from '../database/database.js';
import type { Queryable } from '../database/statements.js';
import { AccessCodeEntity } from '../entities/participate.js';
import type { Keyring } from './keyring.js';
import { enforceRateLimit, deleteExpiredRateLimits, type RateLimit } from './rate-limits.js';

// Crockford's base 32, which people can read out and type. The part after the selector has 75 random bits.
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const LENGTH = 20;
const SELECTOR_LENGTH = 5;

const ATTEMPT_LIMIT: RateLimit = {
  name: 'access code',
  uses: 10,
  seconds: 15 * 60,
  message: 'Too many attempts with this access code. Try again in 15 minutes.',
};

const normalize = (typed: string): string =>
  typed.toUpperCase().replace(/[\s-]/g, '').replace(/[IL]/g, '1').replaceAll('O', '0');

/** Creates an access code, and returns it in groups of five characters. Only its selector and MAC are stored. */
export async function issueAccessCode(db: Queryable, keys: Keyring, participantId: string): Promise<string> {
  for (;;) {
    const code = Array.from({ length: LENGTH }, () => ALPHABET.charAt(randomInt(ALPHABET.length))).join('');
    const stored = await db.query(sql`
      INSERT INTO access_codes (selector, participant_id, code_hash)
      VALUES (${code.slice(0, SELECTOR_LENGTH)}, ${participantId}, ${keys.mac(`access code ${code}`)})
      ON CONFLICT DO NOTHING RETURNING 1`);
    if (stored.length > 0) return code.replace(/.{5}(?!$)/g, '$&-');
  }
}

export async function deleteAccessCodesOf(db: Connection, participantId: string): Promise<void> {
  await db.manager.delete(AccessCodeEntity, { participantId });
}

/** Returns the ID of the code's participant, or null. It takes no lock, so check again under the participant's lock. */
export async function findAccessCodeOwner(
  db: Queryable,
  keys: Keyring,
  typed: string,
): Promise<string | null> {
  const code = normalize(typed);
  if (!/^[0-9A-Z]+$/.test(code)) return null;
  const [row] = await db.query<AccessCodeEntity>(
    sql`SELECT * FROM access_codes WHERE selector = ${code.slice(0, SELECTOR_LENGTH)}`,
  );
  return row && keys.isMacOf(row.codeHash, `access code ${code}`) ? row.participantId : null;
}

/** Counts an attempt against the rate limit. Call it outside the transaction, so that a rollback cannot undo it. */
export async function countCodeAttempt(db: Queryable, keys: Keyring, typed: string): Promise<void> {
  await enforceRateLimit(db, keys, ATTEMPT_LIMIT, normalize(typed).slice(0, SELECTOR_LENGTH));
  await deleteExpiredRateLimits(db);
}
