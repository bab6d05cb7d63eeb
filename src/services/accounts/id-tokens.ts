import { invalidInput, type InvalidInputError } from '../../errors.js';
import type { AuthenticationProof } from '../../identity/credentials.js';
import { checkIdToken, type IdTokenRequirements } from '../../identity/oidc-identities.js';
import {
  InvalidIdTokenError,
  ProviderUnavailableError,
  type VerifiedIdToken,
} from '../../identity/oidc-provider.js';
import { logActivity } from '../core/activity.js';
import type { Runtime } from '../core/runtime.js';
import { requireAccepted } from './proofs.js';

const idTokenError = (message: string): InvalidInputError => invalidInput('INVALID', 'idToken', message);

/**
 * Verifies an ID token. Call it outside a transaction, because it may contact the provider. `userId` is the account
 * to log a failure against, if known.
 */
export async function verifyIdToken(
  { db, oidc }: Runtime,
  idToken: string,
  userId: string | null,
): Promise<VerifiedIdToken> {
  if (!oidc) throw idTokenError('This server has no OpenID Connect provider.');
  try {
    return await oidc.verify(idToken);
  } catch (error) {
    if (error instanceof ProviderUnavailableError)
      throw idTokenError(
        "The provider's keys could not be fetched, so the ID token was not checked. Try again.",
      );
    if (!(error instanceof InvalidIdTokenError)) throw error;
    await logActivity(db, userId, 'LOGIN_FAILED', 'BAD_ID_TOKEN');
    throw invalidInput('BAD_CREDENTIALS', 'idToken', `The ID token ${error.message}.`);
  }
}

export async function authenticateWithIdToken(
  runtime: Runtime,
  idToken: string,
  requirements: IdTokenRequirements,
): Promise<AuthenticationProof> {
  const assertion = await verifyIdToken(runtime, idToken, requirements.freshFor ?? null);
  return requireAccepted(runtime, await checkIdToken(runtime.db, runtime.keys, assertion, requirements));
}
