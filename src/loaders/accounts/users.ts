import sql, { type Sql } from 'sql-template-tag';
import { NO_PASSWORD } from '../../identity/passwords.js';
import type { Access } from '../../permissions/access.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { textProblem } from '../../util/text.js';
import { loaderById } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';

export const ACCOUNT_STATUSES = ['INVITED', 'ACTIVE', 'DEACTIVATED'] as const;
export type AccountStatus = (typeof ACCOUNT_STATUSES)[number];

export interface UserRecord {
  type: 'User';
  id: string;
  username: string;
  resource: Resource;
}

export interface AccountRecord {
  id: string;
  username: string;
  fullName: string | null;
  email: string | null;
  admin: boolean;
  status: AccountStatus;
  mfaEnabled: boolean;
  service: boolean;
  hasPassword: boolean;
  oidcLinked: boolean;
  passwordExpiresAt: Date | null;
  invitationExpiresAt: Date | null;
}

export interface UserPageRequest extends PageRequest {
  search?: string | null;
}

export const userRecord = (id: string, username: string): UserRecord => ({
  type: 'User',
  id,
  username,
  resource: ANYWHERE,
});

/** SQL expression for the status of the user `u`. */
export const ACCOUNT_STATUS_SQL = sql`
  CASE WHEN NOT u.active THEN 'DEACTIVATED' WHEN u.password_hash IS NULL THEN 'INVITED' ELSE 'ACTIVE' END`;

/** SQL condition: the caller may list the role assignment `a`. */
export const listableAssignmentCondition = (access: Access): Sql =>
  access.scope('USER_LIST', { environmentId: sql`a.environment_id`, siteId: sql`a.site_id` });

/** SQL condition: the username, full name or e-mail address of the user `u` contains the search text. */
export function userSearchCondition(search: string | null | undefined): Sql {
  if (search == null) return sql`TRUE`;
  if (textProblem(search)) return sql`FALSE`;
  return sql`strpos(lower(concat_ws(' ', u.username, u.full_name, u.email)), lower(${search.trim()})) > 0`;
}

/**
 * Loads the caller, and the users whom the caller may list. `fullName` is not scoped, because a record that the
 * caller can read may name any user.
 */
export class UserLoaders {
  private readonly accounts = loaderById((ids) =>
    this.context.db.query<AccountRecord>(sql`
      SELECT u.id, u.username, u.full_name, u.email, u.admin, u.password_expires_at, ${ACCOUNT_STATUS_SQL} AS status,
        u.service, coalesce(u.password_hash <> ${NO_PASSWORD}, FALSE) AS has_password,
        EXISTS (SELECT FROM oidc_identities WHERE user_id = u.id) AS oidc_linked,
        EXISTS (SELECT FROM authenticators WHERE user_id = u.id AND confirmed) AS mfa_enabled,
        (SELECT max(expires_at) FROM account_links WHERE user_id = u.id AND purpose = 'INVITATION') AS invitation_expires_at
      FROM users u WHERE u.id = ANY(${ids}) AND ${this.scopeCondition()}`),
  );
  private readonly names = loaderById((ids) =>
    this.context.db.query<Pick<AccountRecord, 'id' | 'fullName'>>(
      sql`SELECT id, full_name FROM users WHERE id = ANY(${ids})`,
    ),
  );

  constructor(private readonly context: LoaderContext) {}

  async byId(id: string): Promise<UserRecord | null> {
    const account = await this.account(id);
    return account && userRecord(id, account.username);
  }

  account(id: string): Promise<AccountRecord | null> {
    return this.accounts.load(id);
  }

  async fullName({ id }: UserRecord): Promise<string | null> {
    return (await this.names.load(id))?.fullName ?? null;
  }

  page(request: UserPageRequest & { service?: boolean }): Promise<Page<UserRecord>> {
    return loadPage<{ id: string; username: string }, UserRecord>(
      this.context.db,
      {
        name: 'users',
        resource: ANYWHERE,
        columns: sql`u.id, u.username`,
        from: sql`users u`,
        where: [
          this.scopeCondition(),
          userSearchCondition(request.search),
          request.service ? sql`u.service` : sql`TRUE`,
        ],
        order: [[sql`u.username`, 'text', (row) => row.username]],
        build: ({ id, username }) => userRecord(id, username),
      },
      request,
    );
  }

  private scopeCondition(): Sql {
    const { access } = this.context;
    // With the outer join, a scope that needs no role (an Admin's) also matches users who have no role.
    return sql`(u.id = ${access.principal.id} OR EXISTS (
      SELECT FROM (SELECT) anyone LEFT JOIN role_assignments a ON a.user_id = u.id WHERE ${listableAssignmentCondition(access)}))`;
  }
}
