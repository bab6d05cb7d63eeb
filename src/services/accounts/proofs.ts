// Turns the result of checking a password or an ID token into an `AuthenticationProof`, or logs it and throws.
import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import { invalidInput, type InvalidInputError, type ValidationIssue } from '../../errors.js';
import {
  checkCredentials,
  LOCK_MINUTES,
  type LoginAttempt,
  type LoginRequirements,
  type AuthenticationProof,
  type CredentialFailure,
} from '../../identity/credentials.js';
import {
  FRESH_SECONDS,
  type IdTokenCheckResult,
  type IdTokenFailure,
} from '../../identity/oidc-identities.js';
import { logActivity } from '../core/activity.js';
import type { Runtime } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { transactAsOwner, type Account } from './account.js';

const FAILURE_ISSUES: Record<
  CredentialFailure | IdTokenFailure,
  [code: ValidationIssue['code'], field: string | null, message: string]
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

export function authenticationError(
  outcome: CredentialFailure | IdTokenFailure,
  passwordField: string | null = null,
): InvalidInputError {
  const [code, field, message] = FAILURE_ISSUES[outcome];
  return invalidInput(code, field ?? passwordField, message);
}

/**
 * Returns the proof if the credentials were accepted, and otherwise throws. Logs failures and uses of recovery codes.
 */
export async function requireAccepted(
  { db }: Runtime,
  result: IdTokenCheckResult,
  field?: string,
): Promise<AuthenticationProof> {
  const { outcome, userId } = result;
  if (outcome === 'ACCEPTED') {
    if (result.usedRecoveryCode) await logActivity(db, userId, 'RECOVERY_CODE_USED');
    return result;
  }
  if (outcome === 'LOCKED_OUT') await logActivity(db, userId, 'LOGIN_LOCKED_OUT');
  else await logActivity(db, userId, 'LOGIN_FAILED', outcome === 'REJECTED' ? null : outcome);
  throw authenticationError(outcome, field);
}

export async function authenticate(
  runtime: Runtime,
  attempt: LoginAttempt,
  { field, ...requirements }: LoginRequirements & { field?: string } = {},
): Promise<AuthenticationProof> {
  return requireAccepted(
    runtime,
    await checkCredentials(runtime.db, runtime.keys, attempt, requirements),
    field,
  );
}

/**
 * Throws if the identity used has been unlinked since. Call it under the account's lock, which unlinking also takes.
 */
export async function requireStillLinked(
  db: Queryable,
  { userId, subject }: AuthenticationProof,
): Promise<void> {
  if (subject === undefined) return;
  const linked = await db.query(
    sql`SELECT FROM oidc_identities WHERE user_id = ${userId} AND subject = ${subject}`,
  );
  if (linked.length === 0) throw authenticationError('UNLINKED');
}

/** Runs `work` on the authenticated account. Throws if the account was deactivated or its credentials changed since. */
export function withAuthenticatedAccount<T>(
  runtime: Runtime,
  proof: AuthenticationProof,
  work: (tx: Transaction, account: Account) => Promise<T>,
): Promise<T> {
  return transactAsOwner(runtime, proof.userId, async (tx, account) => {
    if (!account.active || account.passwordHash !== proof.passwordHash) throw authenticationError('REJECTED');
    await requireStillLinked(tx, proof);
    return work(tx, account);
  });
}
