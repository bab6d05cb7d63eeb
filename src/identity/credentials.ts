import sql from 'sql-template-tag';
import type { Connection, Database } from '../database/database.js';
import { queryOne, type Queryable } from '../database/statements.js';
import { LoginFailureEntity } from '../entities/identity.js';
import { textProblem } from '../util/text.js';
import { consumeMfaCode } from './authenticators.js';
import type { Keyring } from './keyring.js';
import { verifyPassword } from './passwords.js';

export const MAX_FAILURES = 10;
export const LOCK_MINUTES = 15;

export interface LoginAttempt {
  username: string;
  password: string;
  /** A code from the authenticator, or a recovery code. */
  code?: string | null;
}

/** What a sign-in attempt needs in addition to the correct password. */
export interface LoginRequirements {
  /** Requires a code if the account has an authenticator. */
  code?: boolean;
  /** Rejects an expired password. */
  unexpired?: boolean;
}

/** The result of a successful authentication. The password hash lets later steps detect a change of password. */
export interface AuthenticationProof {
  userId: string;
  passwordHash: string;
  /** The user's subject at the OpenID Connect provider, if they authenticated there. */
  subject?: string;
}

export type CredentialFailure =
  'REJECTED' | 'WRONG_CODE' | 'LOCKED_OUT' | 'CODE_REQUIRED' | 'PASSWORD_EXPIRED';
export type CredentialCheckResult =
  | (AuthenticationProof & { outcome: 'ACCEPTED'; usedRecoveryCode: boolean })
  | { outcome: CredentialFailure; userId: string | null };

interface CredentialsRow {
  userId: string | null;
  passwordHash: string | null;
  expired: boolean | null;
  hasAuthenticator: boolean;
  locked: boolean;
}

export const normalizeUsername = (username: string): string => username.trim().toLowerCase();

// The hash is keyed, because people sometimes type their password into the username field.
const hashUsername = (keys: Keyring, name: string): string => keys.fingerprint(`login ${name}`);

const FAILED_RECENTLY = sql`f.last_failed_at > now() - make_interval(mins => ${LOCK_MINUTES})`;

/** Returns the username's count of recent failures and locks its row, so concurrent attempts are checked in turn. */
async function lockFailureCount(db: Queryable, nameHash: string): Promise<number> {
  const { failures } = await queryOne<{ failures: number }>(
    db,
    sql`INSERT INTO login_failures AS f (name_hash, failures, last_failed_at) VALUES (${nameHash}, 0, now())
      ON CONFLICT (name_hash) DO UPDATE SET failures = CASE WHEN ${FAILED_RECENTLY} THEN f.failures ELSE 0 END
      RETURNING failures`,
  );
  return failures;
}

async function clearFailures(db: Queryable, nameHash: string): Promise<void> {
  await db.query(sql`DELETE FROM login_failures WHERE name_hash IN (
    SELECT name_hash FROM login_failures f WHERE name_hash = ${nameHash} OR NOT ${FAILED_RECENTLY} FOR UPDATE SKIP LOCKED)`);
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

/** Checks the second factor after the first. A wrong code counts towards the lock-out. Call it in a transaction. */
export async function checkSecondFactor(
  db: Connection,
  keys: Keyring,
  { userId, passwordHash, username }: AuthenticationProof & { username: string },
  code: LoginAttempt['code'],
): Promise<CredentialCheckResult> {
  const nameHash = hashUsername(keys, username);
  if ((await lockFailureCount(db, nameHash)) >= MAX_FAILURES) return { outcome: 'LOCKED_OUT', userId };
  if (!code?.trim()) return { outcome: 'CODE_REQUIRED', userId };
  const codeKind = await consumeMfaCode(db, keys, userId, code);
  await (codeKind ? clearFailures : countFailure)(db, nameHash);
  if (!codeKind) return { outcome: 'WRONG_CODE', userId };
  return { outcome: 'ACCEPTED', userId, passwordHash, usedRecoveryCode: codeKind === 'RECOVERY' };
}

/** Every check of a password goes through here, so that every one counts towards the lock-out. */
export async function checkCredentials(
  db: Database,
  keys: Keyring,
  { username, password, code }: LoginAttempt,
  requirements: LoginRequirements = {},
): Promise<CredentialCheckResult> {
  const name = normalizeUsername(username);
  const nameHash = hashUsername(keys, name);
  const { userId, passwordHash, expired, hasAuthenticator, locked } = await queryOne<CredentialsRow>(
    db,
    sql`SELECT u.id AS user_id, CASE WHEN u.active THEN u.password_hash END AS password_hash,
        u.password_expires_at <= now() AS expired,
        EXISTS (SELECT FROM authenticators WHERE user_id = u.id AND confirmed) AS has_authenticator,
        EXISTS (SELECT FROM login_failures f WHERE name_hash = ${nameHash} AND failures >= ${MAX_FAILURES} AND ${FAILED_RECENTLY}) AS locked
      FROM (SELECT) attempt LEFT JOIN users u ON u.username = ${textProblem(name) ? '' : name}`,
  );
  if (locked) return { outcome: 'LOCKED_OUT', userId };
  const correct = await verifyPassword(password, passwordHash);

  return db.transaction(async (connection): Promise<CredentialCheckResult> => {
    if ((await lockFailureCount(connection, nameHash)) >= MAX_FAILURES)
      return { outcome: 'LOCKED_OUT', userId };
    if (!correct || userId === null || passwordHash === null) {
      await countFailure(connection, nameHash);
      return { outcome: 'REJECTED', userId };
    }
    // Check expiry before the code, so that the code is still unused when the user retries with a new password.
    if (requirements.unexpired && expired) return { outcome: 'PASSWORD_EXPIRED', userId };

    const accepted = { outcome: 'ACCEPTED', userId, passwordHash, usedRecoveryCode: false } as const;
    if (!hasAuthenticator) return clearFailures(connection, nameHash).then(() => accepted);
    // The password alone must not clear the failures, or someone who stole it could guess codes without limit.
    return requirements.code
      ? checkSecondFactor(connection, keys, { userId, passwordHash, username: name }, code)
      : accepted;
  });
}
