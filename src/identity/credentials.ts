import sql from 'sql-template-tag';
import type { Connection, Database } from '../database/database.js';
import { queryOne, type Queryable } from '../database/statements.js';
import { LoginFailureEntity } from '../entities/identity.js';
import { textFault } from '../util/text.js';
import { spendCode } from './authenticators.js';
import type { Keyring } from './keyring.js';
import { isPassword } from './passwords.js';

export const MAX_FAILURES = 10;
export const LOCK_MINUTES = 15;

export interface Attempt {
  username: string;
  password: string;
  /** From an authenticator, or a recovery code. */
  code?: string | null;
}

/** What an attempt must have, beyond the right password. */
export interface Demands {
  /** A code, if the account has an authenticator. */
  code?: boolean;
  unexpired?: boolean;
}

/** An account whose owner has proved themselves, and the password that it had then. */
export interface Proof {
  userId: string;
  passwordHash: string;
  /** Who they are at the provider, if that is what vouched for them. */
  subject?: string;
}

export type Refusal = 'REJECTED' | 'WRONG_CODE' | 'LOCKED_OUT' | 'CODE_REQUIRED' | 'PASSWORD_EXPIRED';
export type Verdict =
  (Proof & { outcome: 'ACCEPTED'; usedRecoveryCode: boolean }) | { outcome: Refusal; userId: string | null };

interface Found {
  userId: string | null;
  passwordHash: string | null;
  expired: boolean | null;
  hasAuthenticator: boolean;
  locked: boolean;
}

export const normalizeUsername = (username: string): string => username.trim().toLowerCase();

// Keyed, because people sometimes type their password as their name.
const hashName = (keys: Keyring, name: string): string => keys.fingerprint(`login ${name}`);

const RECENT = sql`f.last_failed_at > now() - make_interval(mins => ${LOCK_MINUTES})`;

/** The name's recent failures, under a row lock: attempts that run side by side are judged one at a time. */
async function lockFailures(db: Queryable, nameHash: string): Promise<number> {
  const { failures } = await queryOne<{ failures: number }>(
    db,
    sql`INSERT INTO login_failures AS f (name_hash, failures, last_failed_at) VALUES (${nameHash}, 0, now())
      ON CONFLICT (name_hash) DO UPDATE SET failures = CASE WHEN ${RECENT} THEN f.failures ELSE 0 END
      RETURNING failures`,
  );
  return failures;
}

async function clearFailures(db: Queryable, nameHash: string): Promise<void> {
  await db.query(sql`DELETE FROM login_failures WHERE name_hash IN (
    SELECT name_hash FROM login_failures f WHERE name_hash = ${nameHash} OR NOT ${RECENT} FOR UPDATE SKIP LOCKED)`);
}

/** Lifts every lock-out. */
export async function clearAllLoginFailures(db: Connection): Promise<void> {
  await db.manager.deleteAll(LoginFailureEntity);
}

async function countFailure(db: Queryable, nameHash: string): Promise<void> {
  await db.query(
    sql`UPDATE login_failures SET failures = failures + 1, last_failed_at = now() WHERE name_hash = ${nameHash}`,
  );
}

/** The second factor, once the first is proved. A wrong code counts towards the lock-out. Call it in a transaction. */
export async function checkCode(
  db: Connection,
  keys: Keyring,
  { userId, passwordHash, username }: Proof & { username: string },
  code: Attempt['code'],
): Promise<Verdict> {
  const nameHash = hashName(keys, username);
  if ((await lockFailures(db, nameHash)) >= MAX_FAILURES) return { outcome: 'LOCKED_OUT', userId };
  if (!code?.trim()) return { outcome: 'CODE_REQUIRED', userId };
  const spent = await spendCode(db, keys, userId, code);
  await (spent ? clearFailures : countFailure)(db, nameHash);
  if (!spent) return { outcome: 'WRONG_CODE', userId };
  return { outcome: 'ACCEPTED', userId, passwordHash, usedRecoveryCode: spent === 'RECOVERY' };
}

/** Every check of a password goes through here, so that every one counts towards the lock-out. */
export async function checkCredentials(
  db: Database,
  keys: Keyring,
  { username, password, code }: Attempt,
  demands: Demands = {},
): Promise<Verdict> {
  const name = normalizeUsername(username);
  const nameHash = hashName(keys, name);
  const { userId, passwordHash, expired, hasAuthenticator, locked } = await queryOne<Found>(
    db,
    sql`SELECT u.id AS user_id, CASE WHEN u.active THEN u.password_hash END AS password_hash,
        u.password_expires_at <= now() AS expired,
        EXISTS (SELECT FROM authenticators WHERE user_id = u.id AND confirmed) AS has_authenticator,
        EXISTS (SELECT FROM login_failures f WHERE name_hash = ${nameHash} AND failures >= ${MAX_FAILURES} AND ${RECENT}) AS locked
      FROM (SELECT) attempt LEFT JOIN users u ON u.username = ${textFault(name) ? '' : name}`,
  );
  if (locked) return { outcome: 'LOCKED_OUT', userId };
  const correct = await isPassword(password, passwordHash);

  return db.transaction(async (connection): Promise<Verdict> => {
    if ((await lockFailures(connection, nameHash)) >= MAX_FAILURES) return { outcome: 'LOCKED_OUT', userId };
    if (!correct || userId === null || passwordHash === null) {
      await countFailure(connection, nameHash);
      return { outcome: 'REJECTED', userId };
    }
    // Before the code, so that it is still good when the user tries again with a new password.
    if (demands.unexpired && expired) return { outcome: 'PASSWORD_EXPIRED', userId };

    const accepted = { outcome: 'ACCEPTED', userId, passwordHash, usedRecoveryCode: false } as const;
    if (!hasAuthenticator) return clearFailures(connection, nameHash).then(() => accepted);
    // A password alone clears no failures here, or its thief could go on guessing codes.
    return demands.code
      ? checkCode(connection, keys, { userId, passwordHash, username: name }, code)
      : accepted;
  });
}
