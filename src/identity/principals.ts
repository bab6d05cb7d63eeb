import sql, { type Sql } from 'sql-template-tag';
import type { Queryable } from '../database/statements.js';
import type { RoleEntity } from '../entities/studies.js';
import { extended } from '../extended.js';
import type { Session, User } from '../permissions/principal.js';

type GrantRow = Omit<RoleEntity, 'id' | 'studyId'> & { environmentId: string; siteIds: string[] };

export interface UserRow {
  id: string;
  username: string;
  admin: boolean;
  service: boolean;
  /** As JSON, so that two readings are quick to compare. */
  grants: string;
}

/** A session, with the statement that found it and the row that it was made from. */
export interface Resumed {
  session: Session;
  lookUp: Sql;
  row: UserRow;
}

/** Reads the user `u` with every role in one statement, so that each request can afford to. */
export const USER_COLUMNS: Sql = sql`
  u.id, u.username, u.admin, u.service,
  (SELECT coalesce(json_agg(held)::text, '[]') FROM (
    SELECT a.environment_id AS "environmentId", array_remove(array_agg(a.site_id), NULL) AS "siteIds",
      r.name, r.base, r.default_level AS "defaultLevel", r.tag_levels AS "tagLevels",
      r.manage_study AS "manageStudy", r.coding
    FROM role_assignments a JOIN roles r ON r.id = a.role_id
    WHERE a.user_id = u.id
    GROUP BY a.environment_id, r.id
  ) held) AS grants`;

export const toUser = ({ id, username, admin, service, grants }: UserRow): User => ({
  kind: 'USER',
  id,
  name: username,
  admin,
  service,
  grants: (JSON.parse(grants) as GrantRow[]).map(({ environmentId, siteIds, tagLevels, ...role }) => ({
    environmentId,
    siteIds: new Set(siteIds),
    role: extended(role, { tagLevels: new Map(Object.entries(tagLevels)) }),
  })),
});

/** With all the account's rights, so a caller is read again with `presentCaller`. Null once it is deactivated. */
export async function loadUser(db: Queryable, id: string): Promise<User | null> {
  const [row] = await db.rows<UserRow>(
    sql`SELECT ${USER_COLUMNS} FROM users u WHERE u.id = ${id} AND u.active`,
  );
  return row ? toUser(row) : null;
}
