import { invalidInput, type InvalidInputError } from '../../errors.js';
import type { Proof } from '../../identity/credentials.js';
import { checkAssertion, type AssertionDemands } from '../../identity/oidc-identities.js';
import { BadIdToken, ProviderUnavailable, type Assertion } from '../../identity/oidc-provider.js';
import { logActivity } from '../core/activity.js';
import type { Runtime } from '../core/runtime.js';
import { conclude } from './proofs.js';

const invalid = (message: string): InvalidInputError => invalidInput('INVALID', 'idToken', message);

/** Call it before a transaction, since it may ask the provider. `userId` is who presents the token, if known. */
export async function verifyIdToken(
  { db, oidc }: Runtime,
  idToken: string,
  userId: string | null,
): Promise<Assertion> {
  if (!oidc) throw invalid('This server has no OpenID Connect provider.');
  try {
    return await oidc.verify(idToken);
  } catch (error) {
    if (error instanceof ProviderUnavailable)
      throw invalid("The provider's keys could not be fetched, so the ID token was not checked. Try again.");
    if (!(error instanceof BadIdToken)) throw error;
    await logActivity(db, userId, 'LOGIN_FAILED', 'BAD_ID_TOKEN');
    throw invalidInput('BAD_CREDENTIALS', 'idToken', `The ID token ${error.message}.`);
  }
}

export async function authenticateAtProvider(
  runtime: Runtime,
  idToken: string,
  demands: AssertionDemands,
): Promise<Proof> {
  const assertion = await verifyIdToken(runtime, idToken, demands.freshFor ?? null);
  return conclude(runtime, await checkAssertion(runtime.db, runtime.keys, assertion, demands));
}
