import { OidcIdentityEntity } from '../../entities/credentials.js';
import { invalidInput, type InvalidInputError } from '../../errors.js';
import {
  deleteOidcIdentity,
  insertOidcIdentity,
  isRecentlyAuthenticated,
  consumeIdToken,
  type OidcIdentity,
} from '../../identity/oidc-identities.js';
import type { VerifiedIdToken } from '../../identity/oidc-provider.js';
import { NO_PASSWORD } from '../../identity/passwords.js';
import { endSessionsOf } from '../../identity/sessions.js';
import type { Session } from '../../permissions/principal.js';
import type { Runtime } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { notifyOwner, type Account } from './account.js';
import { verifyIdToken } from './id-tokens.js';
import { authenticationError } from './proofs.js';
import { withReauthentication } from './reauthenticate.js';

const identityText = ({ issuer, subject }: OidcIdentity): string => JSON.stringify({ issuer, subject });

export const notLinkedError = (): InvalidInputError =>
  invalidInput('INVALID', null, 'The account is not linked to a provider.');

/**
 * Whether the account has no password and is linked to the configured provider, which must stay its only way to sign
 * in.
 */
export const dependsOnProvider = async (tx: Transaction, { id, passwordHash }: Account): Promise<boolean> =>
  passwordHash === NO_PASSWORD &&
  tx.runtime.oidc !== undefined &&
  tx.manager.existsBy(OidcIdentityEntity, { userId: id, issuer: tx.runtime.oidc.settings.issuer });

/** Links an identity to an account. The caller must hold the account's row lock, and have authenticated its owner. */
export async function addIdentity(
  tx: Transaction,
  { id }: Account,
  assertion: VerifiedIdToken,
): Promise<void> {
  // An older authentication could belong to a previous user of the browser who is still signed in at the provider.
  if (!isRecentlyAuthenticated(assertion)) throw authenticationError('NOT_FRESH');
  if (!(await consumeIdToken(tx, assertion))) throw authenticationError('ID_TOKEN_USED');
  if (await tx.manager.existsBy(OidcIdentityEntity, { userId: id }))
    throw invalidInput('DUPLICATE', null, 'The account is linked already. Unlink it first.');
  if (!(await insertOidcIdentity(tx, id, assertion)))
    throw invalidInput('DUPLICATE', 'idToken', 'This identity is linked to another account.');
  tx.audit({ type: 'ACCOUNT_OIDC', subjectId: id, newValue: identityText(assertion) });
}

/** Unlinks the account's identity. Returns false if it had none. */
export async function removeIdentity(tx: Transaction, { id }: Account, reason?: string): Promise<boolean> {
  const removed = await deleteOidcIdentity(tx, id);
  if (removed) tx.audit({ type: 'ACCOUNT_OIDC', subjectId: id, oldValue: identityText(removed), reason });
  return removed !== undefined;
}

export async function linkIdentity(
  runtime: Runtime,
  session: Session,
  { idToken, password }: { idToken: string; password: string },
): Promise<void> {
  const assertion = await verifyIdToken(runtime, idToken, session.user.id);
  await withReauthentication(runtime, session, { password }, async (tx, account) => {
    await addIdentity(tx, account, assertion);
    await notifyOwner(
      tx,
      account,
      'Your Trialgate account has a new way to sign in',
      `The account ${account.username} can now sign in through ${assertion.issuer}. If you did not link it, tell an Admin at once.`,
    );
  });
}

/** Requires the password, so that a user cannot remove their only way to sign in. */
export const unlinkIdentity = (
  runtime: Runtime,
  session: Session,
  { password }: { password: string },
): Promise<void> =>
  withReauthentication(runtime, session, { password }, async (tx, account) => {
    if (!(await removeIdentity(tx, account))) throw notLinkedError();
    await endSessionsOf(tx, account.id, session.id);
  });
