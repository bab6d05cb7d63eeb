import sql, { type Sql } from 'sql-template-tag';
import { queryOne, type Queryable } from '../database/statements.js';
import type { ApiTokenRow } from '../entities/credentials.js';
import { narrow, type Narrowing } from '../permissions/narrowing.js';
import type { Session, User } from '../permissions/principal.js';
import { loadUser, toUser, USER_COLUMNS, type UserRow } from './principals.js';
import { hashToken, newToken, type TokenCheckOptions } from './tokens.js';

// Its own prefix, so that a token is looked up in one table only.
const PREFIX = 'tga_';

export const newApiToken = (): string => newToken(PREFIX);
export const isApiToken = (token: string): boolean => token.startsWith(PREFIX);

/** Whether the token `k` works. */
export const LIVE_TOKEN = sql`k.revoked_at IS NULL AND k.expires_at > statement_timestamp()`;

type BearerRow = UserRow & { narrowing: string; due: boolean };

/** The token, its owner and every role, in one statement. */
const bearer = (which: Sql): Sql => sql`
  SELECT ${USER_COLUMNS}, coalesce(k.last_used_at < now() - interval '1 minute', TRUE) AS due,
    json_build_object('id', k.id, 'actions', k.actions, 'sites', CASE WHEN k.site_ids IS NOT NULL THEN (
      SELECT coalesce(json_agg(json_build_object('id', s.id, 'environmentId', s.environment_id)), '[]')
      FROM sites s WHERE s.id = ANY(k.site_ids)) END)::text AS narrowing
  FROM api_tokens k JOIN users u ON u.id = k.user_id
  WHERE ${which} AND u.active AND ${LIVE_TOKEN}`;

function sessionOf(row: BearerRow): Session {
  const narrowing = JSON.parse(row.narrowing) as Narrowing;
  return { id: narrowing.id, user: narrow(toUser(row), narrowing) };
}

export async function resumeApiToken(
  db: Queryable,
  token: string,
  { passive = false }: TokenCheckOptions = {},
): Promise<Session | null> {
  const [row] = await db.query<BearerRow>(bearer(sql`k.token_hash = ${hashToken(token)}`));
  if (!row) return null;
  const session = sessionOf(row);
  // At most once a minute, so that most reads write nothing.
  if (row.due && !passive)
    await db.query(sql`UPDATE api_tokens SET last_used_at = now() WHERE id = ${session.id}`);
  return session;
}

/**
 * A caller as they are now, still narrowed by the token that they came with. Null once that token or the account has
 * ended. Every second reading of a caller goes through here: `loadUser` would give the whole of the owner's rights.
 */
export async function reloadPrincipal(
  db: Queryable,
  { id, token }: { id: string; token?: { id: string } | undefined },
): Promise<User | null> {
  if (!token) return loadUser(db, id);
  const [row] = await db.query<BearerRow>(bearer(sql`k.id = ${token.id}`));
  return row ? sessionOf(row).user : null;
}

interface NewApiToken extends Pick<ApiTokenRow, 'id' | 'userId' | 'name' | 'actions' | 'siteIds'> {
  token: string;
  days: number;
}

/** Stores the token's hash, and returns the time at which the token expires. */
export async function insertApiToken(
  db: Queryable,
  { id, token, userId, name, actions, siteIds, days }: NewApiToken,
): Promise<Date> {
  const { expiresAt } = await queryOne<{ expiresAt: Date }>(
    db,
    sql`INSERT INTO api_tokens (id, token_hash, user_id, name, actions, site_ids, created_at, expires_at)
      VALUES (${id}, ${hashToken(token)}, ${userId}, ${name}, ${actions}, ${siteIds}, clock_timestamp(),
        now() + make_interval(days => ${days}))
      RETURNING expires_at`,
  );
  return expiresAt;
}

/** Revokes the live tokens that match `which`, a condition on `api_tokens k`, and returns them. */
export const markApiTokensRevoked = (
  db: Queryable,
  which: Sql,
): Promise<Pick<ApiTokenRow, 'id' | 'userId' | 'name'>[]> =>
  db.query(
    sql`UPDATE api_tokens k SET revoked_at = clock_timestamp() WHERE ${which} AND ${LIVE_TOKEN} RETURNING id, user_id, name`,
  );
