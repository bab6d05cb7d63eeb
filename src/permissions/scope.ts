import sql, { join, type Sql } from 'sql-template-tag';
import { UNTAGGED_ONLY } from '../domain/design/tags.js';
import { UuidArray } from '../util/uuid-array.js';
import type { Action } from './actions.js';
import { adminColumnAllows, evaluateRole } from './decide.js';
import { dependsOnState } from './gates.js';
import type { Matrix } from './matrix.js';
import { tokenDenialReason } from './narrowing.js';
import {
  grantsAt,
  reachesAllSites,
  tagsKnownTo,
  type Grant,
  type Principal,
  type User,
} from './principal.js';

/** The SQL expressions for a row's environment, site and tags. Without `tags`, rows count as untagged. */
export interface ScopeColumns {
  environmentId: Sql;
  siteId: Sql;
  tags?: Sql;
}

const anyOf = (terms: Sql[]): Sql => (terms.length === 0 ? sql`FALSE` : sql`(${join(terms, ' OR ')})`);

const siteMatchCache = new WeakMap<ReadonlySet<string>, Sql>();

/**
 * Returns `= id` or `= ANY(ids)`. Equality on a single site lets PostgreSQL use an index's order. The result is cached,
 * because a caller may have hundreds of sites.
 */
function siteMatchSql(siteIds: ReadonlySet<string>): Sql {
  let condition = siteMatchCache.get(siteIds);
  if (!condition) {
    const ids = [...siteIds];
    condition = ids.length === 1 ? sql`= ${ids[0]}` : sql`= ANY(${new UuidArray(ids)})`;
    siteMatchCache.set(siteIds, condition);
  }
  return condition;
}

/** The rows to which a grant applies. A study role excludes the sites at which the user has a site role. */
function grantCondition(user: User, grant: Grant, { environmentId, siteId }: ScopeColumns): Sql {
  const inEnvironment = sql`${environmentId} = ${grant.environmentId}`;
  if (!reachesAllSites(grant)) return sql`${inEnvironment} AND ${siteId} ${siteMatchSql(grant.siteIds)}`;
  const overriddenSiteIds = user.grants
    .filter((other) => other.environmentId === grant.environmentId && !reachesAllSites(other))
    .flatMap((other) => [...other.siteIds]);
  if (overriddenSiteIds.length === 0) return inEnvironment;
  return sql`${inEnvironment} AND (${siteId} IS NULL OR ${siteId} <> ALL(${overriddenSiteIds}))`;
}

/** The operator gets every row. A participant gets none, because their own forms are decided one by one. */
const nonUserScope = ({ kind }: Exclude<Principal, User>): Sql =>
  kind === 'OPERATOR' ? sql`TRUE` : sql`FALSE`;

/** A SQL condition for the rows at which the principal holds any role. */
export function roleScope(principal: Principal, columns: ScopeColumns): Sql {
  if (principal.kind !== 'USER') return nonUserScope(principal);
  return anyOf(principal.grants.map((grant) => grantCondition(principal, grant, columns)));
}

/**
 * A SQL condition for the environments in which the principal holds a role, or all if the admin column lists studies.
 */
export function environmentScope(matrix: Matrix, principal: Principal, environmentId: Sql): Sql {
  if (principal.kind !== 'USER') return nonUserScope(principal);
  if (adminColumnAllows(matrix.rows.STUDY_LIST_MINE, principal, UNTAGGED_ONLY)) return sql`TRUE`;
  return sql`${environmentId} = ANY(${grantsAt(principal, { kind: 'anywhere' }).map((grant) => grant.environmentId)})`;
}

/** `decide()` as a SQL condition, so that lists are filtered before they are counted and paged. */
export function actionScope(
  matrix: Matrix,
  principal: Principal,
  action: Action,
  columns: ScopeColumns,
): Sql {
  if (dependsOnState(action)) throw new Error(`${action} depends on a record's state, and has no SQL scope.`);
  return cellScope(matrix, principal, action, columns);
}

/** A SQL condition for the rows on which the matrix grants the action, ignoring statuses and modules. */
export function cellScope(matrix: Matrix, principal: Principal, action: Action, columns: ScopeColumns): Sql {
  const row = matrix.rows[action];
  if (principal.kind !== 'USER') return nonUserScope(principal);
  if (tokenDenialReason(principal, action)) return sql`FALSE`;
  if (row.universal) return sql`TRUE`;
  const { tags } = columns;

  const terms = principal.grants.flatMap((grant) => {
    const isGranted = (tag: string): boolean =>
      evaluateRole(matrix, row, grant.role, principal.admin, [tag]) === 'GRANTED';
    const inGrant = grantCondition(principal, grant, columns);
    if (!tags || row.cells[grant.role.base]?.level === 'NO_ACCESS')
      return UNTAGGED_ONLY.every(isGranted) ? [inGrant] : [];
    const grantedTags = tagsKnownTo(grant.role).filter(isGranted);
    return grantedTags.length === 0 ? [] : [sql`${inGrant} AND ${tags} <@ ${grantedTags}::text[]`];
  });
  if (adminColumnAllows(row, principal, UNTAGGED_ONLY))
    terms.push(tags ? sql`${tags} <@ ${UNTAGGED_ONLY}::text[]` : sql`TRUE`);
  return anyOf(terms);
}
