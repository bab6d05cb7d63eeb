import sql, { type Sql } from 'sql-template-tag';
import type { AuditEntryRow } from '../../entities/audit.js';
import type { ActivityType, AuditType } from '../../entities/enums.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { filterConditions, type Filter } from '../core/filters.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import type { EnvironmentRecord } from '../studies/environments.js';

export interface ActivityRecord {
  id: string;
  at: Date;
  kind: ActivityType;
  username: string | null;
  detail: string | null;
  resource: Resource;
}

interface Period {
  from: Date;
  until: Date;
}
export type ActivityFilter = Filter<Period>;

/** An audit entry about a change to an account or its access. It backs the GraphQL type `AccessEntry`. */
export interface AccessEntryRecord extends Pick<
  AuditEntryRow,
  'at' | 'sequence' | 'actorKind' | 'actorName' | 'field' | 'oldValue' | 'newValue'
> {
  change: AuditType;
  subject: string;
}

const ROLE_CHANGES: AuditType[] = [
  'ROLE_CREATED',
  'ROLE_SETTING',
  'ROLE_ASSIGNED',
  'ROLE_UNASSIGNED',
  'USER_INVITED',
];
const NO_LOCATION = { environmentId: sql`NULL::uuid`, siteId: sql`NULL::uuid` };

/** Loads the activity log and the history of accounts and roles, newest first. */
export class AdministrationLoaders {
  constructor(private readonly context: LoaderContext) {}

  activity(request: PageRequest & { filter?: ActivityFilter | null }): Promise<Page<ActivityRecord>> {
    return loadPage<Omit<ActivityRecord, 'resource'>, ActivityRecord>(
      this.context.db,
      {
        name: 'activity',
        resource: ANYWHERE,
        columns: sql`l.id, l.at, l.type AS kind, u.username, l.detail`,
        from: sql`activity_log l LEFT JOIN users u ON u.id = l.user_id`,
        where: [
          // The log covers every study, so a role in one study does not give access to it.
          this.context.access.scope('ACTIVITY_LOG_DOWNLOAD', NO_LOCATION),
          ...filterConditions<Period>(request.filter ?? {}, {
            from: (moment) => sql`l.at >= ${moment}`,
            until: (moment) => sql`l.at <= ${moment}`,
          }),
        ],
        order: [
          [sql`l.at`, 'timestamptz', (row) => row.at],
          [sql`l.id`, 'uuid', (row) => row.id],
        ],
        descending: true,
        build: (row) => ({ ...row, resource: ANYWHERE }),
      },
      request,
    );
  }

  accountHistory(request: PageRequest): Promise<Page<AccessEntryRecord>> {
    const scope = this.context.access.scope('ADMINISTRATION_VIEW', NO_LOCATION);
    return this.loadHistory('system', ANYWHERE, [scope, sql`u.id IS NOT NULL`], request);
  }

  accessHistory(
    { id, studyId, resource }: EnvironmentRecord,
    request: PageRequest,
  ): Promise<Page<AccessEntryRecord>> {
    const conditions = [
      this.context.access.scope('USER_LIST', { ...NO_LOCATION, environmentId: sql`${id}::uuid` }),
      sql`a.type = ANY(${ROLE_CHANGES}) AND coalesce(a.environment_id, ${id}) = ${id}`,
    ];
    return this.loadHistory(`study:${studyId}`, resource, conditions, request);
  }

  private loadHistory(
    stream: string,
    resource: Resource,
    conditions: Sql[],
    request: PageRequest,
  ): Promise<Page<AccessEntryRecord>> {
    return loadPage<AccessEntryRecord, AccessEntryRecord>(
      this.context.db,
      {
        name: 'accessEntries',
        resource,
        columns: sql`a.at, a.sequence, a.type AS change, a.actor_kind, a.actor_name, a.old_value, a.new_value,
          coalesce(u.username, r.name) AS subject, coalesce(s.name, a.field) AS field`,
        from: sql`audit_entries a LEFT JOIN users u ON u.id = a.subject_id LEFT JOIN roles r ON r.id = a.subject_id
          LEFT JOIN sites s ON s.environment_id = a.environment_id AND s.id::text = a.field`,
        where: [sql`a.stream = ${stream}`, ...conditions],
        order: [[sql`a.sequence`, 'int', (row) => row.sequence]],
        descending: true,
        build: (row) => row,
      },
      request,
    );
  }
}
