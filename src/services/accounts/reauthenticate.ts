import { invalidInput } from '../../errors.js';
import { normalizeUsername, type Proof } from '../../identity/credentials.js';
import type { Session } from '../../permissions/principal.js';
import type { Caller, Runtime } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import type { Account } from './account.js';
import { authenticateAtProvider } from './id-tokens.js';
import { authenticate, withProof } from './proofs.js';

/** The password again, or an ID token from a new authentication at the provider. */
export interface Reauthentication {
  password?: string | null;
  idToken?: string | null;
}

export interface SignerCredentials extends Reauthentication {
  username?: string | null;
}

export function eitherProof({
  password,
  idToken,
}: Reauthentication): { password: string } | { idToken: string } {
  if (password != null && idToken == null) return { password };
  if (password == null && idToken != null) return { idToken };
  throw invalidInput('INVALID', 'password', 'Give either password or idToken.');
}

/** Proves that the account's owner is at the keyboard. A `code` is checked too. */
export async function proveOwner(
  runtime: Runtime,
  owner: { id: string; name: string },
  { code, ...given }: Reauthentication & { code?: string },
): Promise<Proof> {
  const proof = eitherProof(given);
  if ('idToken' in proof) {
    const demands = { freshFor: owner.id, ...(code !== undefined && { secondFactor: { code } }) };
    return authenticateAtProvider(runtime, proof.idToken, demands);
  }
  const attempt = { username: owner.name, password: proof.password, code };
  return authenticate(runtime, attempt, { field: 'password', code: code !== undefined });
}

/**
 * Proves that a signer is the signed-in user. A wrong password counts towards the lock-out like a sign-in.
 * Call it before the transaction, so that a failure stays counted.
 */
export async function reauthenticate(
  { runtime, principal }: Caller,
  { username, password, idToken }: SignerCredentials,
): Promise<void> {
  const named = username != null || password != null;
  // Another account's password is not even checked, so that this is no way to guess it.
  if (principal.kind !== 'USER' || (named && normalizeUsername(username ?? '') !== principal.name)) {
    throw invalidInput('BAD_CREDENTIALS', 'username', 'Enter the username that you are signed in with.');
  }
  await proveOwner(runtime, principal, { password, idToken });
}

/** Work on one's own credentials, for which a session is not enough. */
export async function withReauthentication<T>(
  runtime: Runtime,
  { user }: Session,
  given: Reauthentication & { code?: string },
  work: (tx: Transaction, account: Account) => Promise<T>,
): Promise<T> {
  return withProof(runtime, await proveOwner(runtime, user, given), work);
}
