import { setTimeout as sleep } from 'node:timers/promises';
import { invalidInput } from '../../errors.js';
import { countUse, type RateLimit } from '../../identity/rate-limits.js';
import { OPERATOR, type Session } from '../../permissions/principal.js';
import { logActivity } from '../core/activity.js';
import type { Runtime } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { checkEmail, isInvited, lockAccountAt } from './account.js';
import { revokeTokensOf } from './api-tokens.js';
import { admit, findLink, redeem, sendLink, type Visitor } from './links.js';
import { dependsOnProvider, removeIdentity } from './oidc-links.js';
import { withReauthentication, type Reauthentication } from './reauthenticate.js';
import { setPassword } from './set-password.js';

const RESETS: RateLimit = {
  name: 'reset',
  uses: 3,
  seconds: 3600,
  refusal: 'A reset has been requested for this address too often. Try again in an hour.',
};

// Longer than sending takes, so that timing does not show whether an account exists.
const ANSWER_MS = 300;

const RESET = 'The password was reset.';

export async function changePassword(
  runtime: Runtime,
  session: Session,
  { password, newPassword }: { password: string; newPassword: string },
): Promise<void> {
  await withReauthentication(runtime, session, { password }, (tx, account) =>
    setPassword(tx, account, { field: 'newPassword', password: newPassword, keptSessionId: session.id }),
  );
}

/** Answers alike whether or not the address has an account. */
export async function requestPasswordReset(visitor: Visitor, input: { email: string }): Promise<void> {
  const { runtime } = visitor;
  await admit(visitor);
  const email = checkEmail(input.email);
  await countUse(runtime.db, runtime.keys, RESETS, email);
  const sent = transact({ runtime, principal: OPERATOR }, async (tx) => {
    const account = await lockAccountAt(tx, email);
    await logActivity(tx, account?.id ?? null, 'PASSWORD_RESET_REQUESTED');
    if (!account?.active || isInvited(account)) return;
    // Or a mailbox would outlast the provider's decision to shut someone out.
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
  await Promise.all([sent, sleep(ANSWER_MS)]);
}

/**
 * It starts no session, so a mailbox is no way round an authenticator. It ends the other ways in, which a thief of the
 * old password could have made.
 */
export async function resetPassword(
  visitor: Visitor,
  { token, password, idToken }: Reauthentication & { token: string },
): Promise<void> {
  if (password == null || idToken != null)
    throw invalidInput('INVALID', 'password', 'Give the new password, and no idToken.');
  await redeem(visitor.runtime, await findLink(visitor, 'PASSWORD_RESET', token), async (tx, account) => {
    await setPassword(tx, account, { field: 'password', password });
    await revokeTokensOf(tx, account, RESET);
    await removeIdentity(tx, account, RESET);
    await logActivity(tx, account.id, 'PASSWORD_RESET');
  });
}
