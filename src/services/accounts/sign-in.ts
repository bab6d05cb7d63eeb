import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import { mistake, type InvalidInput, type Mistake } from '../../errors.js';
import {
  checkCredentials,
  LOCK_MINUTES,
  type Attempt,
  type Demands,
  type Proof,
  type Refusal,
} from '../../identity/credentials.js';
import { FRESH_SECONDS, type AssertionVerdict, type IdTokenRefusal } from '../../identity/oidc-identities.js';
import { endSession, endSessionsOf, startSession } from '../../identity/sessions.js';
import type { Session } from '../../permissions/principal.js';
import { logActivity } from '../audit/activity.js';
import type { Runtime } from '../runtime.js';
import type { Transaction } from '../transaction.js';
import { asOwner, type Account } from './account.js';
import { checkPassword, setPassword } from './set-password.js';

export interface Credentials {
  username: string;
  password: string;
}

const REFUSALS: Record<
  Refusal | IdTokenRefusal,
  [code: Mistake['code'], field: string | null, message: string]
> = {
  REJECTED: ['BAD_CREDENTIALS', null, 'The username or password is wrong.'],
  LOCKED_OUT: [
    'BAD_CREDENTIALS',
    null,
    `Too many failed attempts. This username is locked for up to ${LOCK_MINUTES} minutes.`,
  ],
  WRONG_CODE: ['BAD_CREDENTIALS', 'code', 'The code is wrong, or has been used.'],
  CODE_REQUIRED: ['CODE_REQUIRED', 'code', 'Enter the code from your authenticator, or a recovery code.'],
  PASSWORD_EXPIRED: ['PASSWORD_EXPIRED', 'newPassword', 'Your password has expired. Choose a new one.'],
  UNLINKED: ['BAD_CREDENTIALS', 'idToken', 'No active account is linked to this identity at the provider.'],
  OTHER_PERSON: [
    'BAD_CREDENTIALS',
    'idToken',
    'The ID token is not of the identity that your account is linked to.',
  ],
  ID_TOKEN_USED: [
    'BAD_CREDENTIALS',
    'idToken',
    'The ID token has been used. Get a new one from the provider.',
  ],
  NOT_FRESH: [
    'BAD_CREDENTIALS',
    'idToken',
    `This needs an authentication of its own, with an auth_time in the last ${FRESH_SECONDS} seconds. Ask the provider for one with max_age=0.`,
  ],
};

export function refusal(
  outcome: Refusal | IdTokenRefusal,
  passwordField: string | null = null,
): InvalidInput {
  const [code, field, message] = REFUSALS[outcome];
  return mistake(code, field ?? passwordField, message);
}

/** Logs a verdict, and throws unless it accepts. */
export async function conclude({ db }: Runtime, verdict: AssertionVerdict, field?: string): Promise<Proof> {
  const { outcome, userId } = verdict;
  if (outcome === 'ACCEPTED') {
    if (verdict.usedRecoveryCode) await logActivity(db, userId, 'RECOVERY_CODE_USED');
    return verdict;
  }
  if (outcome === 'LOCKED_OUT') await logActivity(db, userId, 'LOGIN_LOCKED_OUT');
  else await logActivity(db, userId, 'LOGIN_FAILED', outcome === 'REJECTED' ? null : outcome);
  throw refusal(outcome, field);
}

export async function authenticate(
  runtime: Runtime,
  attempt: Attempt,
  { field, ...demands }: Demands & { field?: string } = {},
): Promise<Proof> {
  return conclude(runtime, await checkCredentials(runtime.db, runtime.keys, attempt, demands), field);
}

/** Call it under the account's lock, which unlinking takes too. */
async function requireStillLinked(db: Queryable, { userId, subject }: Proof): Promise<void> {
  if (subject === undefined) return;
  const linked = await db.rows(
    sql`SELECT FROM oidc_identities WHERE user_id = ${userId} AND subject = ${subject}`,
  );
  if (linked.length === 0) throw refusal('UNLINKED');
}

/** Work on the proved account, unless its credentials have changed since. */
export function withProof<T>(
  runtime: Runtime,
  proof: Proof,
  work: (tx: Transaction, account: Account) => Promise<T>,
): Promise<T> {
  return asOwner(runtime, proof.userId, async (tx, account) => {
    if (!account.active || account.passwordHash !== proof.passwordHash) throw refusal('REJECTED');
    await requireStillLinked(tx, proof);
    return work(tx, account);
  });
}

/** Gives the new session's token. */
export function openSession({ db }: Runtime, proof: Proof): Promise<string> {
  const { userId, passwordHash, subject } = proof;
  return db.transaction(async (connection) => {
    // Or a sign-in that overlaps a reset would outlive it.
    const unchanged = await connection.rows(
      sql`SELECT FROM users WHERE id = ${userId} AND password_hash = ${passwordHash} AND active FOR SHARE`,
    );
    if (unchanged.length === 0) throw refusal('REJECTED');
    await requireStillLinked(connection, proof);
    await logActivity(connection, userId, 'LOGIN', subject === undefined ? null : 'OpenID Connect');
    return startSession(connection, userId);
  });
}

/** `newPassword` is the way through for a password that has expired. */
export async function login(
  runtime: Runtime,
  { newPassword, ...attempt }: Attempt & { newPassword?: string | null },
): Promise<string> {
  if (newPassword == null)
    return openSession(runtime, await authenticate(runtime, attempt, { code: true, unexpired: true }));
  // First, so that a slip here does not use the code up.
  checkPassword('newPassword', newPassword, attempt.password);
  const proof = await authenticate(runtime, attempt, { code: true });
  const passwordHash = await withProof(runtime, proof, (tx, account) =>
    setPassword(tx, account, { field: 'newPassword', password: newPassword }),
  );
  return openSession(runtime, { ...proof, passwordHash });
}

export async function logout({ db }: Runtime, session: Session, everywhere: boolean): Promise<void> {
  await db.transaction(async (connection) => {
    await (everywhere ? endSessionsOf(connection, session.user.id) : endSession(connection, session.id));
    await logActivity(connection, session.user.id, 'LOGOUT', everywhere ? 'every session' : null);
  });
}
