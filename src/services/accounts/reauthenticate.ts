import { invalidInput } from '../../errors.js';
import { normalizeUsername, type AuthenticationProof } from '../../identity/credentials.js';
import type { Session } from '../../permissions/principal.js';
import type { Caller, Runtime } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import type { Account } from './account.js';
import { authenticateWithIdToken } from './id-tokens.js';
import { authenticate, withAuthenticatedAccount } from './proofs.js';

/** The password again, or an ID token from a new authentication at the provider. */
export interface Reauthentication {
  password?: string | null;
  idToken?: string | null;
}

export interface SignerCredentials extends Reauthentication {
  username?: string | null;
}

/** Returns the password or the ID token, and throws unless exactly one is given. */
export function requirePasswordOrIdToken({
  password,
  idToken,
}: Reauthentication): { password: string } | { idToken: string } {
  if (password != null && idToken == null) return { password };
  if (password == null && idToken != null) return { idToken };
  throw invalidInput('INVALID', 'password', 'Give either password or idToken.');
}

/** Authenticates the account's owner again, by password or fresh ID token. Also checks `code` if it is given. */
export async function authenticateOwner(
  runtime: Runtime,
  owner: { id: string; name: string },
  { code, ...credentials }: Reauthentication & { code?: string },
): Promise<AuthenticationProof> {
  const credential = requirePasswordOrIdToken(credentials);
  if ('idToken' in credential) {
    const requirements = { freshFor: owner.id, ...(code !== undefined && { secondFactor: { code } }) };
    return authenticateWithIdToken(runtime, credential.idToken, requirements);
  }
  const attempt = { username: owner.name, password: credential.password, code };
  return authenticate(runtime, attempt, { field: 'password', code: code !== undefined });
}

/**
 * Verifies that a signer is the signed-in user. A wrong password counts towards the lock-out, as at sign-in. Call it
 * before the transaction, so that a rollback cannot undo the count.
 */
export async function reauthenticate(
  { runtime, principal }: Caller,
  { username, password, idToken }: SignerCredentials,
): Promise<void> {
  const usesPassword = username != null || password != null;
  // Another account's password is never checked, so signing cannot be used to guess it.
  if (principal.kind !== 'USER' || (usesPassword && normalizeUsername(username ?? '') !== principal.name)) {
    throw invalidInput('BAD_CREDENTIALS', 'username', 'Enter the username that you are signed in with.');
  }
  await authenticateOwner(runtime, principal, { password, idToken });
}

/** Reauthenticates the session's user, then runs `work` on their locked account. Use it to change credentials. */
export async function withReauthentication<T>(
  runtime: Runtime,
  { user }: Session,
  credentials: Reauthentication & { code?: string },
  work: (tx: Transaction, account: Account) => Promise<T>,
): Promise<T> {
  return withAuthenticatedAccount(runtime, await authenticateOwner(runtime, user, credentials), work);
}
