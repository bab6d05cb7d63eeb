import { invalidInput } from '../../errors.js';
import { hashPassword, isPassword, passwordFault } from '../../identity/passwords.js';
import { endSessionsOf } from '../../identity/sessions.js';
import { setExpiringPassword } from '../../identity/user-store.js';
import type { Transaction } from '../core/transaction.js';
import { notifyOwner, type Account } from './account.js';
import { voidLinks } from './links.js';

const UNCHANGED = 'must differ from the present password';

export function checkPassword(field: string, password: string, present?: string): void {
  const fault = password === present ? UNCHANGED : passwordFault(password);
  if (fault) throw invalidInput('INVALID', field, `${field} ${fault}.`);
}

/** Ends every session but `keptSessionId`, and voids every link. Gives the new hash. */
export async function setPassword(
  tx: Transaction,
  account: Account,
  { field, password, keptSessionId }: { field: string; password: string; keptSessionId?: string },
): Promise<string> {
  const { id, username, passwordHash: previous } = account;
  checkPassword(field, password);
  if (previous !== null && (await isPassword(password, previous)))
    throw invalidInput('INVALID', field, `${field} ${UNCHANGED}.`);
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
