import sql, { type Sql } from 'sql-template-tag';
import type { DataQueryStatus } from '../../entities/enums.js';
import type { Access } from '../../permissions/access.js';
import type { ScopeColumns } from '../../permissions/scope.js';
import { termsOf, type Filter, type TimeOrder } from '../core/filters.js';
import { uuidsIn } from '../core/ids.js';
import type { PageRequest } from '../core/paging.js';

interface Parts {
  statuses: DataQueryStatus[];
  siteIds: string[];
  participantId: string;
  formOid: string;
  assigneeId: string;
  automatic: boolean;
  minDaysOpen: number;
}
export type DataQueryFilter = Filter<Parts>;

export interface DataQueryPageRequest extends PageRequest {
  filter?: DataQueryFilter | null;
  orderBy?: TimeOrder | null;
}

export const QUERIES = sql`data_queries q`;

const AT_QUERY: ScopeColumns = { environmentId: sql`q.environment_id`, siteId: sql`q.site_id` };

export const DAYS_OPEN = sql`extract(day FROM coalesce(q.closed_at, now()) - q.opened_at)::int`;

/** On the tags `d`. A thread can quote the value, so it needs FORM_READ whatever a matrix says of QUERY_VIEW. */
export const queryScope = (access: Access, place: ScopeColumns): Sql =>
  access.scopeOfAll(['QUERY_VIEW', 'FORM_READ'], { ...place, tags: sql`d.tags` });

/** The tags are looked up query by query. Joined, they make the planner expect no rows, and read them all for a page. */
export const readableQueries = (access: Access): Sql => sql`(
  SELECT ${queryScope(access, AT_QUERY)} FROM events e LEFT JOIN forms f ON f.id = q.form_id, LATERAL (
    SELECT tags FROM design_tags WHERE (environment_id, event_oid, form_oid, item_oid)
      = (q.environment_id, e.oid, coalesce(f.oid, ''), coalesce(q.item_oid, '')) LIMIT 1) d
  WHERE e.id = q.event_id)`;

/** `readableQueries` must hold as well. */
export const queryTerms = (access: Access, environmentId: string, filter: DataQueryFilter): Sql[] => [
  sql`q.environment_id = ${environmentId}`,
  access.scope('PARTICIPANT_VIEW', AT_QUERY),
  ...termsOf<Parts>(filter, {
    statuses: (statuses) => sql`q.status = ANY(${statuses})`,
    siteIds: (ids) => sql`q.site_id = ANY(${uuidsIn(ids, 'Site')})`,
    participantId: (id) => sql`q.participant_id = ANY(${uuidsIn(id, 'Participant')})`,
    formOid: (oid) => sql`(SELECT oid FROM forms WHERE id = q.form_id) = ${oid}`,
    assigneeId: (id) => sql`q.assignee_id = ANY(${uuidsIn(id, 'User')})`,
    automatic: (automatic) => sql`(q.check_name IS NOT NULL) = ${automatic}`,
    minDaysOpen: (days) => sql`${DAYS_OPEN} >= ${days}`,
  }),
];
