import sql, { join, type Sql } from 'sql-template-tag';
import { UNTAGGED_ONLY } from '../domain/design/tags.js';
import { UuidArray } from '../util/uuid-array.js';
import type { Action } from './actions.js';
import { adminHolds, judgeRole } from './decide.js';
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

/** Where a statement finds each row's place and tags. Rows without `tags` are untagged. */
export interface ScopeColumns {
  environmentId: Sql;
  siteId: Sql;
  tags?: Sql;
}

const anyOf = (terms: Sql[]): Sql => (terms.length === 0 ? sql`FALSE` : sql`(${join(terms, ' OR ')})`);

const siteLists = new WeakMap<ReadonlySet<string>, Sql>();

/** One site alone keeps the order of an index. A list is written out once, since a caller may have hundreds. */
function among(siteIds: ReadonlySet<string>): Sql {
  let condition = siteLists.get(siteIds);
  if (!condition) {
    const ids = [...siteIds];
    condition = ids.length === 1 ? sql`= ${ids[0]}` : sql`= ANY(${new UuidArray(ids)})`;
    siteLists.set(siteIds, condition);
  }
  return condition;
}

function reach(user: User, grant: Grant, { environmentId, siteId }: ScopeColumns): Sql {
  const inEnvironment = sql`${environmentId} = ${grant.environmentId}`;
  if (!reachesAllSites(grant)) return sql`${inEnvironment} AND ${siteId} ${among(grant.siteIds)}`;
  const judgedBySiteRole = user.grants
    .filter((other) => other.environmentId === grant.environmentId && !reachesAllSites(other))
    .flatMap((other) => [...other.siteIds]);
  if (judgedBySiteRole.length === 0) return inEnvironment;
  return sql`${inEnvironment} AND (${siteId} IS NULL OR ${siteId} <> ALL(${judgedBySiteRole}))`;
}

/** A participant has no lists: their own forms are decided one by one. */
const withoutRoles = ({ kind }: Exclude<Principal, User>): Sql =>
  kind === 'OPERATOR' ? sql`TRUE` : sql`FALSE`;

/** The rows at places where the principal holds any role. */
export function roleScope(principal: Principal, columns: ScopeColumns): Sql {
  if (principal.kind !== 'USER') return withoutRoles(principal);
  return anyOf(principal.grants.map((grant) => reach(principal, grant, columns)));
}

/** The environments where the principal holds a role, and all of them for one who needs none to see a study. */
export function environmentScope(matrix: Matrix, principal: Principal, environmentId: Sql): Sql {
  if (principal.kind !== 'USER') return withoutRoles(principal);
  if (adminHolds(matrix.rows.STUDY_LIST_MINE, principal, UNTAGGED_ONLY)) return sql`TRUE`;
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

/** The rows on which the matrix grants the action, whether or not their state or a module blocks it now. */
export function cellScope(matrix: Matrix, principal: Principal, action: Action, columns: ScopeColumns): Sql {
  const row = matrix.rows[action];
  if (principal.kind !== 'USER') return withoutRoles(principal);
  if (tokenDenialReason(principal, action)) return sql`FALSE`;
  if (row.universal) return sql`TRUE`;
  const { tags } = columns;

  const terms = principal.grants.flatMap((grant) => {
    const holds = (tag: string): boolean =>
      judgeRole(matrix, row, grant.role, principal.admin, [tag]) === 'GRANTED';
    const place = reach(principal, grant, columns);
    if (!tags || row.cells[grant.role.base]?.level === 'NO_ACCESS')
      return UNTAGGED_ONLY.every(holds) ? [place] : [];
    const open = tagsKnownTo(grant.role).filter(holds);
    return open.length === 0 ? [] : [sql`${place} AND ${tags} <@ ${open}::text[]`];
  });
  if (adminHolds(row, principal, UNTAGGED_ONLY))
    terms.push(tags ? sql`${tags} <@ ${UNTAGGED_ONLY}::text[]` : sql`TRUE`);
  return anyOf(terms);
}
