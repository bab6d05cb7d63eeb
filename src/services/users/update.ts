import sql from 'sql-template-tag';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import { invalidInput } from '../../errors.js';
import { endSessionsOf } from '../../identity/sessions.js';
import { forbidden } from '../../permissions/explain.js';
import {
  changeAccount,
  checkEmail,
  checkFullName,
  isInvited,
  type Account,
  type UserRef,
} from '../accounts/account.js';
import { revokeTokensOf } from '../accounts/api-tokens.js';
import { requestEmailChange } from '../accounts/email.js';
import { voidLinks } from '../accounts/links.js';
import { discardAuthenticator } from '../accounts/mfa.js';
import { notLinkedError, removeIdentity } from '../accounts/oidc-links.js';
import type { ProfileChanges } from '../accounts/profile.js';
import { ifGiven } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { transactWithUsersLock } from '../core/users-lock.js';
import { guardAccount } from '../sealing/grants.js';
import { lockManagedAccount } from './account-access.js';
import { sendInvitation } from './invitations.js';

/** Throws if this is the last active Admin. Service accounts do not count, nor do invitees, who may never accept. */
async function requireAnotherAdmin(tx: Transaction, account: Account, field: string): Promise<void> {
  if (!account.admin) return;
  const others = await tx.query(
    sql`SELECT FROM users WHERE admin AND active AND NOT service AND password_hash IS NOT NULL AND id <> ${account.id} LIMIT 1`,
  );
  if (others.length === 0)
    throw invalidInput('INVALID', field, 'This is the last active Admin. Appoint another first.');
}

async function setActive(tx: Transaction, account: Account, active: boolean): Promise<void> {
  if (active === account.active) return;
  // Only an Admin reactivates, or a manager could undo a deactivation made for reasons outside their study.
  if (active && !tx.access.holdsAsAdmin('USER_EDIT', UNTAGGED_ONLY))
    throw forbidden('USER_EDIT', 'ADMIN_REQUIRED');
  if (!active) await requireAnotherAdmin(tx, account, 'active');
  await changeAccount(tx, account, { active });
  await endSessionsOf(tx, account.id);
  await revokeTokensOf(tx, account, 'The account was deactivated.');
  await voidLinks(tx, account.id);
}

async function setEmail(tx: Transaction, account: Account, email: string): Promise<void> {
  if (account.service) throw invalidInput('INVALID', 'email', 'A service account has no address.');
  if (!account.active && email !== account.email)
    throw invalidInput('INVALID', 'email', 'A deactivated account keeps its address.');
  if (email !== account.email) await guardAccount(tx, 'USER_EDIT', account.id);
  if (!isInvited(account)) return requestEmailChange(tx, account, email);
  if (email === account.email) return;
  await changeAccount(tx, account, { email });
  await voidLinks(tx, account.id);
  await sendInvitation(tx, account);
}

export function updateUser(
  caller: Caller,
  input: ProfileChanges & { userId: string; active?: boolean | null },
): Promise<UserRef> {
  return transactWithUsersLock(caller, async (tx) => {
    const account = await lockManagedAccount(tx, 'USER_EDIT', input.userId);
    await changeAccount(tx, account, { fullName: ifGiven(input.fullName, checkFullName) });
    if (input.active != null) await setActive(tx, account, input.active);
    if (input.email !== undefined) await setEmail(tx, account, checkEmail(input.email));
    return { type: 'User', id: account.id };
  });
}

export function setAdmin(caller: Caller, input: { userId: string; admin: boolean }): Promise<UserRef> {
  return transactWithUsersLock(caller, async (tx) => {
    const account = await lockManagedAccount(tx, 'USER_MANAGE_ADMINS', input.userId);
    // A matrix may let managers appoint Admins, but not themselves.
    if (input.admin && !account.admin && account.id === tx.principal.id)
      throw forbidden('USER_MANAGE_ADMINS', 'WIDENS_OWN_ACCESS');
    if (!input.admin) await requireAnotherAdmin(tx, account, 'admin');
    await changeAccount(tx, account, { admin: input.admin });
    return { type: 'User', id: account.id };
  });
}

export function resetMfa(caller: Caller, input: { userId: string }): Promise<UserRef> {
  return transactWithUsersLock(caller, async (tx) => {
    const account = await lockManagedAccount(tx, 'MFA_RESET', input.userId);
    // Otherwise a stolen session would be enough to remove the user's own authenticator.
    if (account.id === tx.principal.id)
      throw invalidInput('INVALID', 'userId', 'Remove your own authenticator with mfaDisable.');
    await guardAccount(tx, 'MFA_RESET', account.id);
    await discardAuthenticator(tx, account);
    await endSessionsOf(tx, account.id);
    return { type: 'User', id: account.id };
  });
}

export function unlinkUser(caller: Caller, input: { userId: string }): Promise<UserRef> {
  return transactWithUsersLock(caller, async (tx) => {
    const account = await lockManagedAccount(tx, 'MFA_RESET', input.userId);
    if (account.id === tx.principal.id)
      throw invalidInput('INVALID', 'userId', 'Unlink your own account with oidcUnlink.');
    await guardAccount(tx, 'MFA_RESET', account.id);
    if (!(await removeIdentity(tx, account))) throw notLinkedError();
    await endSessionsOf(tx, account.id);
    return { type: 'User', id: account.id };
  });
}
