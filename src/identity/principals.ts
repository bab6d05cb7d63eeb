import sql, { type Sql } from 'sql-template-tag';
import type { Queryable } from '../database/statements.js';
import type { RoleEntity } from '../entities/studies.js';
import type { User } from '../permissions/principal.js';
import { mergeObjects } from '../util/extended.js';

interface GrantRow {
  environmentId: string;
  siteIds: string[];
  role: Omit<RoleEntity, 'id' | 'studyId'>;
}

export interface UserRow {
  id: string;
  username: string;
  admin: boolean;
  service: boolean;
  /** An array of `GrantRow`, as JSON. */
  grants: string;
}

/** Reads the user `u` with every role in one statement, so that each request can afford to. */
export const USER_COLUMNS: Sql = sql`
  u.id, u.username, u.admin, u.service,
  (SELECT coalesce(json_agg(held)::text, '[]') FROM (
    SELECT environment_id AS "environmentId", array_remove(array_agg(site_id), NULL) AS "siteIds", (
      SELECT r FROM (
        SELECT name, base, default_level AS "defaultLevel", tag_levels AS "tagLevels", manage_study AS "manageStudy", coding
        FROM roles WHERE id = role_id
      ) r
    ) AS role
    FROM role_assignments WHERE user_id = u.id
    GROUP BY environment_id, role_id
  ) held) AS grants`;

export const toUser = ({ id, username, admin, service, grants }: UserRow): User => ({
  kind: 'USER',
  id,
  name: username,
  admin,
  service,
  grants: (JSON.parse(grants) as GrantRow[]).map(
    ({ environmentId, siteIds, role: { tagLevels, ...role } }) => ({
      environmentId,
      siteIds: new Set(siteIds),
      role: mergeObjects(role, { tagLevels: new Map(Object.entries(tagLevels)) }),
    }),
  ),
});

/** With all the account's rights, so a caller is read again with `presentCaller`. Null once it is deactivated. */
export async function loadUser(db: Queryable, id: string): Promise<User | null> {
  const [row] = await db.query<UserRow>(
    sql`SELECT ${USER_COLUMNS} FROM users u WHERE u.id = ${id} AND u.active`,
  );
  return row ? toUser(row) : null;
}
