import sql, { type Sql } from 'sql-template-tag';
import type { Queryable } from '../database/statements.js';
import { narrow, type Narrowing } from '../permissions/narrowing.js';
import type { Session, User } from '../permissions/principal.js';
import { loadUser, toUser, USER_COLUMNS, type UserRow } from './principals.js';
import { hashToken, newToken, type Presentation } from './tokens.js';

// Its own prefix, so that a token is looked up in one table only.
const PREFIX = 'tga_';

export const newApiToken = (): string => newToken(PREFIX);
export const isApiToken = (token: string): boolean => token.startsWith(PREFIX);

/** Whether the token `k` works. */
export const LIVE_TOKEN = sql`k.revoked_at IS NULL AND k.expires_at > statement_timestamp()`;

type BearerRow = UserRow & { narrowing: Narrowing; due: boolean };

/** The token, its owner and every role, in one statement. */
async function findBearer(db: Queryable, which: Sql): Promise<BearerRow | undefined> {
  const [row] = await db.rows<BearerRow>(sql`
    SELECT ${USER_COLUMNS}, coalesce(k.last_used_at < now() - interval '1 minute', TRUE) AS due,
      json_build_object('id', k.id, 'actions', k.actions, 'sites', CASE WHEN k.site_ids IS NOT NULL THEN (
        SELECT coalesce(json_agg(json_build_object('id', s.id, 'environmentId', s.environment_id)), '[]')
        FROM sites s WHERE s.id = ANY(k.site_ids)) END) AS narrowing
    FROM api_tokens k JOIN users u ON u.id = k.user_id
    WHERE ${which} AND u.active AND ${LIVE_TOKEN}`);
  return row;
}

/** Nothing here is cached, so a revoked token, role or account is refused by the next request. */
export async function resumeApiToken(
  db: Queryable,
  token: string,
  { passive = false }: Presentation = {},
): Promise<Session | null> {
  const row = await findBearer(db, sql`k.token_hash = ${hashToken(token)}`);
  if (!row) return null;
  const { id } = row.narrowing;
  // Once a minute, so that reading does not mean writing.
  if (row.due && !passive) await db.rows(sql`UPDATE api_tokens SET last_used_at = now() WHERE id = ${id}`);
  return { id, user: narrow(toUser(row), row.narrowing) };
}

/**
 * A caller as they are now, still narrowed by the token that they came with. Null once that token or the account has
 * ended. Every second reading of a caller goes through here: `loadUser` would give the whole of the owner's rights.
 */
export async function presentCaller(
  db: Queryable,
  { id, token }: { id: string; token?: { id: string } | undefined },
): Promise<User | null> {
  if (!token) return loadUser(db, id);
  const row = await findBearer(db, sql`k.id = ${token.id}`);
  return row ? narrow(toUser(row), row.narrowing) : null;
}
