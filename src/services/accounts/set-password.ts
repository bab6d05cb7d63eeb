import { invalidInput } from '../../errors.js';
import { hashPassword, verifyPassword, passwordProblem } from '../../identity/passwords.js';
import { endSessionsOf } from '../../identity/sessions.js';
import { setExpiringPassword } from '../../identity/user-store.js';
import type { Transaction } from '../core/transaction.js';
import { notifyOwner, type Account } from './account.js';
import { voidLinks } from './links.js';

const UNCHANGED_PROBLEM = 'must differ from the current password';

export function checkPassword(field: string, password: string, current?: string): void {
  const problem = password === current ? UNCHANGED_PROBLEM : passwordProblem(password);
  if (problem) throw invalidInput('INVALID', field, `${field} ${problem}.`);
}

/** Sets the password and returns its hash. Ends every session except `keptSessionId`, and voids every mailed link. */
export async function setPassword(
  tx: Transaction,
  account: Account,
  { field, password, keptSessionId }: { field: string; password: string; keptSessionId?: string },
): Promise<string> {
  const { id, username, passwordHash: previous } = account;
  checkPassword(field, password);
  if (previous !== null && (await verifyPassword(password, previous)))
    throw invalidInput('INVALID', field, `${field} ${UNCHANGED_PROBLEM}.`);
  const passwordHash = await hashPassword(password);
  await setExpiringPassword(tx, id, passwordHash);
  await endSessionsOf(tx, id, keptSessionId);
  await voidLinks(tx, id);
  tx.audit({ type: 'ACCOUNT_PASSWORD', subjectId: id });
  if (previous !== null)
    await notifyOwner(
      tx,
      account,
      'Your Trialgate password was changed',
      `The account ${username} has a new password. If you did not set it, tell an Admin at once.`,
    );
  return passwordHash;
}
