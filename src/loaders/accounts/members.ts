import sql from 'sql-template-tag';
import type { Resource } from '../../permissions/resource.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page } from '../core/paging.js';
import type { EnvironmentRecord } from '../studies/environments.js';
import {
  ACCOUNT_STATUS_SQL,
  listableAssignmentCondition,
  userSearchCondition,
  userRecord,
  type AccountStatus,
  type UserPageRequest,
  type UserRecord,
} from './users.js';

export interface HeldRoleRecord {
  roleId: string;
  siteId: string | null;
  resource: Resource;
}

export interface MemberRecord {
  user: UserRecord;
  roles: HeldRoleRecord[];
  resource: Resource;
}

interface MemberRow {
  id: string;
  username: string;
  roles: Omit<HeldRoleRecord, 'resource'>[];
}

/** Loads the users who have a role in one environment, with only their roles in that environment. */
export class MemberLoaders {
  constructor(private readonly context: LoaderContext) {}

  page(
    { id: environmentId, resource }: EnvironmentRecord,
    request: UserPageRequest,
    status?: AccountStatus,
  ): Promise<Page<MemberRecord>> {
    const assignmentsSql = sql`role_assignments a LEFT JOIN sites s ON s.id = a.site_id
      WHERE a.user_id = u.id AND a.environment_id = ${environmentId} AND ${listableAssignmentCondition(this.context.access)}`;
    return loadPage<MemberRow, MemberRecord>(
      this.context.db,
      {
        name: 'members',
        resource,
        columns: sql`u.id, u.username,
          (SELECT json_agg(json_build_object('roleId', a.role_id, 'siteId', a.site_id) ORDER BY s.position) FROM ${assignmentsSql}) AS roles`,
        from: sql`users u`,
        where: [
          sql`EXISTS (SELECT FROM ${assignmentsSql})`,
          userSearchCondition(request.search),
          status ? sql`${ACCOUNT_STATUS_SQL} = ${status}` : sql`TRUE`,
        ],
        order: [[sql`u.username`, 'text', (row) => row.username]],
        build: ({ id, username, roles }) => ({
          user: userRecord(id, username),
          roles: roles.map((role) => ({ ...role, resource })),
          resource,
        }),
      },
      request,
    );
  }
}
