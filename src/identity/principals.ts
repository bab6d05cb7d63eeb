import sql, { type Sql } from 'sql-template-tag';
import type { Queryable } from '../database/statements.js';
import type { RoleEntity } from '../entities/studies.js';
import type { User } from '../permissions/principal.js';
import { mergeObjects } from '../util/merge-objects.js';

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

/** Selects the user `u` with all their roles in one statement, which is cheap enough to run on every request. */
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

/**
 * Loads an active user with all their roles, or returns null. To reload a caller, use `reloadPrincipal`, which keeps
 * the restrictions of their API token.
 */
export async function loadUser(db: Queryable, id: string): Promise<User | null> {
  const [row] = await db.query<UserRow>(
    sql`SELECT ${USER_COLUMNS} FROM users u WHERE u.id = ${id} AND u.active`,
  );
  return row ? toUser(row) : null;
}
