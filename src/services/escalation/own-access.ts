import { ParticipantEntity } from '../../entities/casebooks.js';
import type { Action } from '../../permissions/actions.js';
import { listAccessChanges } from '../../permissions/compare.js';
import { forbidden } from '../../permissions/explain.js';
import type { User } from '../../permissions/principal.js';
import type { Transaction } from '../core/transaction.js';

/** A user's roles, before and after a change that is planned. */
export interface UserTransition {
  before: User;
  after: User;
}

/** Whether the user may widen their own access. An Admin's API token may not, because it would gain the access too. */
export const mayWidenOwnAccess = ({ admin, token }: User): boolean => admin && !token;

/**
 * Whether the caller is barred from widening their own access in Production. Once it has a participant, only an Admin
 * who is not using an API token may do so.
 */
export async function isBarredFromWideningOwnAccess(
  { principal, manager }: Transaction,
  productionId: string,
): Promise<boolean> {
  if (principal.kind !== 'USER' || mayWidenOwnAccess(principal)) return false;
  return manager.existsBy(ParticipantEntity, { environmentId: productionId });
}

/** Whether the planned changes would give the caller access in Production that they may not give themselves. */
export async function widensOwnAccess(
  tx: Transaction,
  productionId: string,
  transitions: readonly UserTransition[],
): Promise<boolean> {
  const own = transitions.find(({ before }) => before.id === tx.principal.id);
  if (!own) return false;
  const changes = listAccessChanges(tx.runtime.matrix, own.before, own.after, productionId);
  return changes.some(({ gained }) => gained.length > 0) && isBarredFromWideningOwnAccess(tx, productionId);
}

export async function throwIfWidensOwnAccess(
  tx: Transaction,
  action: Action,
  productionId: string,
  transitions: readonly UserTransition[],
): Promise<void> {
  if (await widensOwnAccess(tx, productionId, transitions)) throw forbidden(action, 'WIDENS_OWN_ACCESS');
}
