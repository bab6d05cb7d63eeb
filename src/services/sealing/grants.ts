// Checks for each way in which a user or an API token could gain access under a sealed tag.
import sql from 'sql-template-tag';
import type { Action } from '../../permissions/actions.js';
import { levelDependentActions, unblockedResourceAt } from '../../permissions/compare.js';
import { evaluateRole } from '../../permissions/decide.js';
import type { Matrix } from '../../permissions/matrix.js';
import { isLevelAtLeast, levelOn, type Grant, type Role } from '../../permissions/principal.js';
import type { Transaction } from '../core/transaction.js';
import { requireSealHolder, type TagScope } from './seals.js';

/** The tags that a role has a level on. */
const heldTags = ({ tagLevels }: Role): string[] =>
  [...tagLevels].flatMap(([tag, level]) => (level === 'NO_ACCESS' ? [] : tag));

function gainsAction(matrix: Matrix, before: Role, after: Role, tags: readonly string[]): boolean {
  const grants = (role: Role, action: Action): boolean =>
    evaluateRole(matrix, matrix.rows[action], role, true, tags) === 'GRANTED';
  return levelDependentActions(matrix).some((action) => grants(after, action) && !grants(before, action));
}

/**
 * Returns the tags under which `after` can do more than `before`. An item requires all of its tags, so a new base,
 * default level or level on another tag can widen a tag whose own level is unchanged.
 */
async function findWidenedTags(
  tx: Transaction,
  environmentId: string,
  before: Role | undefined,
  after: Role,
): Promise<string[]> {
  const held = heldTags(after);
  if (!before || held.length === 0) return held;
  const { matrix } = tx.runtime;
  const combinations = await tx.query<{ tags: string[] }>(
    sql`SELECT DISTINCT tags FROM design_tags WHERE environment_id = ${environmentId} AND tags && ${held}::text[]`,
  );
  return held.filter(
    (tag) =>
      !isLevelAtLeast(levelOn(matrix, before, tag), levelOn(matrix, after, tag)) ||
      combinations.some(({ tags }) => tags.includes(tag) && gainsAction(matrix, before, after, tags)),
  );
}

/**
 * Throws if defining, changing or assigning a role widens access under a sealed tag that the caller does not control.
 * `before` is the role that is replaced.
 */
export async function guardRoleChange(
  tx: Transaction,
  action: Action,
  scope: TagScope,
  { before, after }: { before?: Role | undefined; after: Role },
): Promise<void> {
  await requireSealHolder(tx, action, scope, await findWidenedTags(tx, scope.environmentId, before, after));
}

/**
 * Throws unless the caller controls every active seal on these grants' tags. Call it before letting someone else use
 * them.
 */
export async function guardGrants(tx: Transaction, action: Action, grants: readonly Grant[]): Promise<void> {
  for (const { environmentId, role, siteIds } of grants) {
    for (const siteId of siteIds.size > 0 ? siteIds : [null])
      await requireSealHolder(tx, action, { environmentId, siteId }, heldTags(role));
  }
}

/**
 * Checks the seals before a change to how an account signs in: its address, its invitation link or its second factor.
 * Only the caller's own studies are checked, because a denial must not reveal a role in another study.
 */
export async function guardAccount(tx: Transaction, action: Action, userId: string): Promise<void> {
  const sharedEnvironments = await tx.query<{ id: string }>(sql`
    SELECT DISTINCT v.id FROM role_assignments a JOIN environments own ON own.id = a.environment_id
      JOIN environments v ON v.study_id = own.study_id
    WHERE a.user_id = ${tx.principal.id}`);
  const grants = (await tx.loaders.staff.byId(userId))?.grants ?? [];
  await guardGrants(
    tx,
    action,
    grants.filter(({ environmentId }) => sharedEnvironments.some(({ id }) => id === environmentId)),
  );
}

/** Stops a user who is unblinded at one site from unblinding a participant by moving the participant to that site. */
export async function guardReassignment(
  tx: Transaction,
  environmentId: string,
  { from, to }: { from: string | null; to: string },
): Promise<void> {
  const { access, principal } = tx;
  if (principal.kind !== 'USER') return;
  const held = principal.grants.flatMap(({ role }) => heldTags(role));
  const heldAtDestination = held.filter((tag) =>
    access.can('FORM_READ', unblockedResourceAt(environmentId, to, [tag])),
  );
  await requireSealHolder(tx, 'PARTICIPANT_REASSIGN', { environmentId, siteId: from }, heldAtDestination);
}
