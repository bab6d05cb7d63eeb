import { invalidInput, type InvalidInputError } from '../../errors.js';
import type { Proof } from '../../identity/credentials.js';
import { checkAssertion, type AssertionDemands } from '../../identity/oidc-identities.js';
import { BadIdToken, ProviderUnavailable, type Assertion } from '../../identity/oidc-provider.js';
import { logActivity } from '../core/activity.js';
import type { Runtime } from '../core/runtime.js';
import { conclude } from './proofs.js';

const idTokenError = (message: string): InvalidInputError => invalidInput('INVALID', 'idToken', message);

/**
 * Verifies an ID token. Call it outside a transaction, because it may contact the provider. `userId` is the account
 * to log a failure against, if known.
 */
export async function verifyIdToken(
  { db, oidc }: Runtime,
  idToken: string,
  userId: string | null,
): Promise<Assertion> {
  if (!oidc) throw idTokenError('This server has no OpenID Connect provider.');
  try {
    return await oidc.verify(idToken);
  } catch (error) {
    if (error instanceof ProviderUnavailable)
      throw idTokenError(
        "The provider's keys could not be fetched, so the ID token was not checked. Try again.",
      );
    if (!(error instanceof BadIdToken)) throw error;
    await logActivity(db, userId, 'LOGIN_FAILED', 'BAD_ID_TOKEN');
    throw invalidInput('BAD_CREDENTIALS', 'idToken', `The ID token ${error.message}.`);
  }
}

export async function authenticateAtProvider(
  runtime: Runtime,
  idToken: string,
  requirements: AssertionDemands,
): Promise<Proof> {
  const assertion = await verifyIdToken(runtime, idToken, requirements.freshFor ?? null);
  return conclude(runtime, await checkAssertion(runtime.db, runtime.keys, assertion, requirements));
}
