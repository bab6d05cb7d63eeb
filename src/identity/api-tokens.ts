import sql, { type Sql } from 'sql-template-tag';
import { queryOne, type Queryable } from '../database/statements.js';
import type { ApiTokenRow } from '../entities/credentials.js';
import { narrowToToken, type TokenLimits } from '../permissions/narrowing.js';
import type { Session, User } from '../permissions/principal.js';
import { loadUser, toUser, USER_COLUMNS, type UserRow } from './principals.js';
import { hashToken, newToken, type TokenCheckOptions } from './tokens.js';

// Each kind of token has its own prefix, so a token is looked up in one table only.
const PREFIX = 'tga_';

export const newApiToken = (): string => newToken(PREFIX);
export const isApiToken = (token: string): boolean => token.startsWith(PREFIX);

/** SQL condition: the API token `k` is neither revoked nor expired. */
export const ACTIVE_TOKEN_CONDITION = sql`k.revoked_at IS NULL AND k.expires_at > statement_timestamp()`;

type TokenWithOwnerRow = UserRow & { narrowing: string; due: boolean };

/** Selects an active token with its owner and the owner's roles, in one statement. */
const tokenWithOwnerSql = (condition: Sql): Sql => sql`
  SELECT ${USER_COLUMNS}, coalesce(k.last_used_at < now() - interval '1 minute', TRUE) AS due,
    json_build_object('id', k.id, 'actions', k.actions, 'sites', CASE WHEN k.site_ids IS NOT NULL THEN (
      SELECT coalesce(json_agg(json_build_object('id', s.id, 'environmentId', s.environment_id)), '[]')
      FROM sites s WHERE s.id = ANY(k.site_ids)) END)::text AS narrowing
  FROM api_tokens k JOIN users u ON u.id = k.user_id
  WHERE ${condition} AND u.active AND ${ACTIVE_TOKEN_CONDITION}`;

function toSession(row: TokenWithOwnerRow): Session {
  const narrowing = JSON.parse(row.narrowing) as TokenLimits;
  return { id: narrowing.id, user: narrowToToken(toUser(row), narrowing) };
}

/** Authenticates an API token. Returns null if it is unknown, expired or revoked, or its owner is deactivated. */
export async function authenticateApiToken(
  db: Queryable,
  token: string,
  { passive = false }: TokenCheckOptions = {},
): Promise<Session | null> {
  const [row] = await db.query<TokenWithOwnerRow>(tokenWithOwnerSql(sql`k.token_hash = ${hashToken(token)}`));
  if (!row) return null;
  const session = toSession(row);
  // Record the use at most once a minute, so that most reads cause no write.
  if (row.due && !passive)
    await db.query(sql`UPDATE api_tokens SET last_used_at = now() WHERE id = ${session.id}`);
  return session;
}

/**
 * Loads a caller's current roles, still restricted by the API token that they used. Returns null if the token or the
 * account is no longer active. Always reload a caller with this: `loadUser` would drop the token's restrictions.
 */
export async function reloadPrincipal(
  db: Queryable,
  { id, token }: { id: string; token?: { id: string } | undefined },
): Promise<User | null> {
  if (!token) return loadUser(db, id);
  const [row] = await db.query<TokenWithOwnerRow>(tokenWithOwnerSql(sql`k.id = ${token.id}`));
  return row ? toSession(row).user : null;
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

/** Revokes the live tokens that match `condition`, written against `api_tokens k`, and returns them. */
export const markApiTokensRevoked = (
  db: Queryable,
  condition: Sql,
): Promise<Pick<ApiTokenRow, 'id' | 'userId' | 'name'>[]> =>
  db.query(
    sql`UPDATE api_tokens k SET revoked_at = clock_timestamp() WHERE ${condition} AND ${ACTIVE_TOKEN_CONDITION} RETURNING id, user_id, name`,
  );
