import { setTimeout as sleep } from 'node:timers/promises';
import { invalidInput } from '../../errors.js';
import { enforceRateLimit, type RateLimit } from '../../identity/rate-limits.js';
import { OPERATOR, type Session } from '../../permissions/principal.js';
import { logActivity } from '../core/activity.js';
import type { Runtime } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { checkEmail, isInvited, lockAccountByEmail } from './account.js';
import { revokeTokensOf } from './api-tokens.js';
import { enforceClientRateLimit, findLink, redeemLink, sendLink, type AnonymousCaller } from './links.js';
import { dependsOnProvider, removeIdentity } from './oidc-links.js';
import { withReauthentication, type Reauthentication } from './reauthenticate.js';
import { setPassword } from './set-password.js';

const RESET_LIMIT: RateLimit = {
  name: 'reset',
  uses: 3,
  seconds: 3600,
  message: 'A reset has been requested for this address too often. Try again in an hour.',
};

// Longer than queuing the mail takes, so that timing does not reveal whether an account exists.
const MIN_RESPONSE_MS = 300;

const RESET_REASON = 'The password was reset.';

export async function changePassword(
  runtime: Runtime,
  session: Session,
  { password, newPassword }: { password: string; newPassword: string },
): Promise<void> {
  await withReauthentication(runtime, session, { password }, (tx, account) =>
    setPassword(tx, account, { field: 'newPassword', password: newPassword, keptSessionId: session.id }),
  );
}

/** Mails a reset link. The response is the same whether or not the address has an account. */
export async function requestPasswordReset(
  visitor: AnonymousCaller,
  input: { email: string },
): Promise<void> {
  const { runtime } = visitor;
  await enforceClientRateLimit(visitor);
  const email = checkEmail(input.email);
  await enforceRateLimit(runtime.db, runtime.keys, RESET_LIMIT, email);
  const sent = transact({ runtime, principal: OPERATOR }, async (tx) => {
    const account = await lockAccountByEmail(tx, email);
    await logActivity(tx, account?.id ?? null, 'PASSWORD_RESET_REQUESTED');
    if (!account?.active || isInvited(account)) return;
    // Otherwise a user whom the provider has blocked could get back in through their mailbox.
    if (await dependsOnProvider(tx, account)) return;
    const paragraphs = [
      `Someone asked to reset the password of the account ${account.username}. If it was not you, ignore this mail.`,
    ];
    await sendLink(
      tx,
      { userId: account.id, purpose: 'PASSWORD_RESET' },
      { to: email, subject: 'Reset your Trialgate password', paragraphs },
    );
  });
  await Promise.all([sent, sleep(MIN_RESPONSE_MS)]);
}

/**
 * Sets a new password from a mailed link. It starts no session, so access to the mailbox does not bypass MFA. It also
 * revokes API tokens and the provider link, which someone who stole the old password could have created.
 */
export async function resetPassword(
  visitor: AnonymousCaller,
  { token, password, idToken }: Reauthentication & { token: string },
): Promise<void> {
  if (password == null || idToken != null)
    throw invalidInput('INVALID', 'password', 'Give the new password, and no idToken.');
  await redeemLink(visitor.runtime, await findLink(visitor, 'PASSWORD_RESET', token), async (tx, account) => {
    await setPassword(tx, account, { field: 'password', password });
    await revokeTokensOf(tx, account, RESET_REASON);
    await removeIdentity(tx, account, RESET_REASON);
    await logActivity(tx, account.id, 'PASSWORD_RESET');
  });
}
