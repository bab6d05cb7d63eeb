import sql, { type Sql } from 'sql-template-tag';
import { toUser, USER_COLUMNS, type UserRow } from '../../identity/principals.js';
import type { Action } from '../../permissions/actions.js';
import { decide } from '../../permissions/decide.js';
import type { User } from '../../permissions/principal.js';
import type { Resource } from '../../permissions/resource.js';
import type { LoaderContext } from '../core/loader-context.js';
import { userRecord, type UserRecord } from './users.js';

/**
 * Loads other users for permission checks. The results include roles in every study, so never return them to a
 * caller.
 */
export class StaffLoaders {
  private readonly byEnvironment = new Map<string, Promise<User[]>>();

  constructor(private readonly context: LoaderContext) {}

  /** The active users with a role in the record's environment who may take all these actions on it. */
  async allowedTo(actions: readonly Action[], resource: Resource): Promise<User[]> {
    if (!('environmentId' in resource.place)) return [];
    const { matrix } = this.context.access;
    const staff = await this.of(resource.place.environmentId);
    return staff.filter((user) => actions.every((action) => decide(matrix, user, action, resource).allowed));
  }

  /** Returns the users who can be assigned a query about this record: those who could read the query and the form. */
  async assignees(resource: Resource): Promise<UserRecord[]> {
    return (await this.allowedTo(['QUERY_VIEW', 'FORM_READ'], resource)).map(({ id, name }) =>
      userRecord(id, name),
    );
  }

  /** Returns a user, even a deactivated one. */
  async byId(id: string): Promise<User | undefined> {
    return (await this.select(sql`u.id = ${id}`))[0];
  }

  withRole(roleId: string): Promise<User[]> {
    return this.select(sql`u.id IN (SELECT user_id FROM role_assignments WHERE role_id = ${roleId})`);
  }

  admins(): Promise<User[]> {
    return this.select(sql`u.active AND u.admin`);
  }

  /** The active users with a role in the environment. */
  of(environmentId: string): Promise<User[]> {
    const staff =
      this.byEnvironment.get(environmentId) ??
      this.select(
        sql`u.active AND u.id IN (SELECT user_id FROM role_assignments WHERE environment_id = ${environmentId})`,
      );
    this.byEnvironment.set(environmentId, staff);
    return staff;
  }

  private async select(condition: Sql): Promise<User[]> {
    const rows = await this.context.db.query<UserRow>(
      sql`SELECT ${USER_COLUMNS} FROM users u WHERE ${condition} ORDER BY u.username`,
    );
    return rows.map(toUser);
  }
}
