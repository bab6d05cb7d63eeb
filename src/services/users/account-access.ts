import sql from 'sql-template-tag';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import type { Action } from '../../permissions/actions.js';
import { unblockedResourceAt } from '../../permissions/compare.js';
import { forbidden } from '../../permissions/explain.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { lockAccount, type Account } from '../accounts/account.js';
import type { Transaction } from '../core/transaction.js';

interface AccountWithLocations {
  account: Account;
  /** The locations where the account holds a role or has an open invitation. */
  locations: Resource[];
}

/** Locks an account that the caller may list. It requires `action` somewhere, but not at the account's locations. */
export async function lockListedAccount(
  tx: Transaction,
  action: Action,
  userId: string,
): Promise<AccountWithLocations> {
  const { id } = await tx.loaders.require('User', userId);
  tx.access.require(action, ANYWHERE);
  const account = await lockAccount(tx, id);
  const rows = await tx.query<{ environmentId: string | null; siteId: string | null }>(sql`
    SELECT environment_id, site_id FROM role_assignments WHERE user_id = ${id}
    UNION SELECT environment_id, NULL FROM invitations WHERE user_id = ${id}`);
  // An invitation without a study gets an empty environment ID, which no role matches.
  return {
    account,
    locations: rows.map(({ environmentId, siteId }) => unblockedResourceAt(environmentId ?? '', siteId)),
  };
}

/** Whatever the matrix says, only an Admin changes an Admin's account. */
export function requireAdminRights({ access, principal }: Transaction): void {
  access.require('USER_MANAGE_ADMINS', ANYWHERE);
  if (principal.kind === 'USER' && !principal.admin) throw forbidden('USER_MANAGE_ADMINS', 'ADMIN_REQUIRED');
}

/**
 * Locks an account for a change. Accounts are shared by all studies, so a caller who is not an Admin needs `action`
 * everywhere that the account has a role or an invitation.
 */
export async function lockManagedAccount(tx: Transaction, action: Action, userId: string): Promise<Account> {
  const { account, locations } = await lockListedAccount(tx, action, userId);
  if (account.admin) requireAdminRights(tx);
  const isAllowedEverywhere =
    locations.length > 0 && locations.every((location) => tx.access.can(action, location));
  if (!isAllowedEverywhere && !tx.access.holdsAsAdmin(action, UNTAGGED_ONLY))
    throw forbidden(action, 'BEYOND_OWN_STUDY');
  return account;
}
