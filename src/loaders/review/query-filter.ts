import sql, { type Sql } from 'sql-template-tag';
import type { DataQueryStatus } from '../../entities/enums.js';
import type { Access } from '../../permissions/access.js';
import type { ScopeColumns } from '../../permissions/scope.js';
import { filterConditions, type Filter, type TimeOrder } from '../core/filters.js';
import { parseUuids } from '../core/ids.js';
import type { PageRequest } from '../core/paging.js';

interface DataQueryFilterFields {
  statuses: DataQueryStatus[];
  siteIds: string[];
  participantId: string;
  formOid: string;
  assigneeId: string;
  automatic: boolean;
  minDaysOpen: number;
}
export type DataQueryFilter = Filter<DataQueryFilterFields>;

export interface DataQueryPageRequest extends PageRequest {
  filter?: DataQueryFilter | null;
  orderBy?: TimeOrder | null;
}

export const QUERIES_TABLE = sql`data_queries q`;

const QUERY_SCOPE_COLUMNS: ScopeColumns = { environmentId: sql`q.environment_id`, siteId: sql`q.site_id` };

export const DAYS_OPEN = sql`extract(day FROM coalesce(q.closed_at, now()) - q.opened_at)::int`;

/**
 * True if the caller may read queries about something with the tags `d`. A thread can quote the value, so this requires
 * FORM_READ as well as QUERY_VIEW, whatever the matrix says.
 */
export const queryScopeCondition = (access: Access, columns: ScopeColumns): Sql =>
  access.scopeOfAll(['QUERY_VIEW', 'FORM_READ'], { ...columns, tags: sql`d.tags` });

/**
 * True if the caller may read the query `q`. The tags are looked up in a subquery: with a join, the planner estimates
 * no rows and chooses a plan that reads every query to return one page.
 */
export const readableQueryCondition = (access: Access): Sql => sql`(
  SELECT ${queryScopeCondition(access, QUERY_SCOPE_COLUMNS)} FROM events e LEFT JOIN forms f ON f.id = q.form_id, LATERAL (
    SELECT tags FROM design_tags WHERE (environment_id, event_oid, form_oid, item_oid)
      = (q.environment_id, e.oid, coalesce(f.oid, ''), coalesce(q.item_oid, '')) LIMIT 1) d
  WHERE e.id = q.event_id)`;

/** Returns the conditions for the environment, the caller's sites and the filter. Add `readableQueryCondition` too. */
export const queryFilterConditions = (
  access: Access,
  environmentId: string,
  filter: DataQueryFilter,
): Sql[] => [
  sql`q.environment_id = ${environmentId}`,
  access.scope('PARTICIPANT_VIEW', QUERY_SCOPE_COLUMNS),
  ...filterConditions<DataQueryFilterFields>(filter, {
    statuses: (statuses) => sql`q.status = ANY(${statuses})`,
    siteIds: (ids) => sql`q.site_id = ANY(${parseUuids(ids, 'Site')})`,
    participantId: (id) => sql`q.participant_id = ANY(${parseUuids(id, 'Participant')})`,
    formOid: (oid) => sql`(SELECT oid FROM forms WHERE id = q.form_id) = ${oid}`,
    assigneeId: (id) => sql`q.assignee_id = ANY(${parseUuids(id, 'User')})`,
    automatic: (automatic) => sql`(q.check_name IS NOT NULL) = ${automatic}`,
    minDaysOpen: (days) => sql`${DAYS_OPEN} >= ${days}`,
  }),
];
