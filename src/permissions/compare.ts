import { UNTAGGED_ONLY, UNTAGGED } from '../domain/design/tags.js';
import { MODULES } from '../entities/enums.js';
import { ACTIONS, type Action } from './actions.js';
import { decide } from './decide.js';
import type { Matrix } from './matrix.js';
import { tagsKnownTo, type Grant, type User } from './principal.js';
import type { Resource } from './resource.js';

export interface Difference {
  gained: Action[];
  lost: Action[];
}

export interface AccessChange extends Difference {
  /** Null for the whole environment. */
  siteId: string | null;
  /** Null for untagged records. */
  tag: string | null;
}

/** A record that no status or module blocks. Those come and go, so rights are compared without them. */
export const recordAt = (environmentId: string, siteId: string | null, tags = UNTAGGED_ONLY): Resource => ({
  place: { kind: 'site', environmentId, siteId },
  tags,
  conditions: [],
  modules: MODULES,
});

export const grantsIn = (user: User, environmentId: string): Grant[] =>
  user.grants.filter((grant) => grant.environmentId === environmentId);

/** Every place at which these grants can differ: the whole environment, and each site that one names. */
export const placesOf = (grants: readonly Grant[]): (string | null)[] => [
  null,
  ...new Set(grants.flatMap((grant) => [...grant.siteIds])),
];

/** The actions that depend on the level on a form or an item. */
export const levelledActions = (matrix: Matrix): Action[] =>
  ACTIONS.filter((action) =>
    Object.values(matrix.rows[action].cells).some((cell) => cell !== null && cell.level !== 'NO_ACCESS'),
  );

/** Null when there is none. */
export function difference(
  matrix: Matrix,
  actions: readonly Action[],
  before: [User, Resource],
  after: [User, Resource],
): Difference | null {
  const held = ([user, resource]: [User, Resource]): Action[] =>
    actions.filter((action) => decide(matrix, user, action, resource).allowed);
  const [was, is] = [held(before), held(after)];
  const gained = is.filter((action) => !was.includes(action));
  const lost = was.filter((action) => !is.includes(action));
  return gained.length + lost.length > 0 ? { gained, lost } : null;
}

/**
 * All that one user gains and loses in an environment when their roles change. One tag at a time is enough, since a
 * record with several needs each of them.
 */
export function accessChanges(
  matrix: Matrix,
  before: User,
  after: User,
  environmentId: string,
): AccessChange[] {
  const grants = [before, after].flatMap((user) => grantsIn(user, environmentId));
  const tags = [...new Set(grants.flatMap(({ role }) => tagsKnownTo(role)))];
  const levelled = levelledActions(matrix);
  return placesOf(grants).flatMap((siteId) =>
    tags.flatMap((tag) => {
      const record = recordAt(environmentId, siteId, [tag]);
      const found = difference(
        matrix,
        tag === UNTAGGED ? ACTIONS : levelled,
        [before, record],
        [after, record],
      );
      return found ? [{ ...found, siteId, tag: tag === UNTAGGED ? null : tag }] : [];
    }),
  );
}
