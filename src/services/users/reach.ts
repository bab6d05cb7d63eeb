import sql from 'sql-template-tag';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import type { Action } from '../../permissions/actions.js';
import { recordAt } from '../../permissions/compare.js';
import { forbidden } from '../../permissions/explain.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { lockAccount, type Account } from '../accounts/account.js';
import type { Transaction } from '../core/transaction.js';

interface PlacedAccount {
  account: Account;
  /** Where it holds a role, or has an open invitation. */
  places: Resource[];
}

export async function lockListedAccount(
  tx: Transaction,
  action: Action,
  userId: string,
): Promise<PlacedAccount> {
  const { id } = await tx.loaders.require('User', userId);
  tx.access.require(action, ANYWHERE);
  const account = await lockAccount(tx, id);
  const rows = await tx.query<{ environmentId: string | null; siteId: string | null }>(sql`
    SELECT environment_id, site_id FROM role_assignments WHERE user_id = ${id}
    UNION SELECT environment_id, NULL FROM invitations WHERE user_id = ${id}`);
  // An invitation to no study lies where no role reaches.
  return { account, places: rows.map(({ environmentId, siteId }) => recordAt(environmentId ?? '', siteId)) };
}

/** Whatever the matrix says, only an Admin changes an Admin's account. */
export function requireAdminRights({ access, principal }: Transaction): void {
  access.require('USER_MANAGE_ADMINS', ANYWHERE);
  if (principal.kind === 'USER' && !principal.admin) throw forbidden('USER_MANAGE_ADMINS', 'ADMIN_REQUIRED');
}

/** An account serves every study, so changing it needs the action in all the places where it counts. */
export async function lockManagedAccount(tx: Transaction, action: Action, userId: string): Promise<Account> {
  const { account, places } = await lockListedAccount(tx, action, userId);
  if (account.admin) requireAdminRights(tx);
  const isWithinReach = places.length > 0 && places.every((place) => tx.access.can(action, place));
  if (!isWithinReach && !tx.access.holdsAsAdmin(action, UNTAGGED_ONLY))
    throw forbidden(action, 'BEYOND_OWN_STUDY');
  return account;
}
