import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import { Not } from 'typeorm';
import type { Connection } from '../database/database.js';
import type { Queryable } from '../database/statements.js';
import { SessionEntity } from '../entities/identity.js';
import type { Session } from '../permissions/principal.js';
import { toUser, USER_COLUMNS, type UserRow } from './principals.js';
import { hashToken, newToken, type TokenCheckOptions } from './tokens.js';

/** SQL condition: the session `s` has not expired. */
export const ACTIVE_SESSION_CONDITION = sql`s.last_seen_at > now() - interval '1 hour' AND s.created_at > now() - interval '24 hours'`;

export async function startSession(db: Queryable, userId: string): Promise<string> {
  const token = newToken();
  await db.query(sql`
    WITH expired AS (DELETE FROM sessions s WHERE s.user_id = ${userId} AND NOT (${ACTIVE_SESSION_CONDITION}))
    INSERT INTO sessions (id, token_hash, user_id, created_at, last_seen_at)
    VALUES (${randomUUID()}, ${hashToken(token)}, ${userId}, now(), now())`);
  return token;
}

/** Authenticates a session token. Returns null if it is unknown or expired, or its user is deactivated. */
export async function authenticateSession(
  db: Queryable,
  token: string,
  { passive = false }: TokenCheckOptions = {},
): Promise<Session | null> {
  const [row] = await db.query<UserRow & { sessionId: string; due: boolean }>(sql`
    SELECT ${USER_COLUMNS}, s.id AS session_id, s.last_seen_at < now() - interval '1 minute' AS due
    FROM sessions s JOIN users u ON u.id = s.user_id
    WHERE s.token_hash = ${hashToken(token)} AND u.active AND ${ACTIVE_SESSION_CONDITION}`);
  if (!row) return null;
  // Record the activity at most once a minute, so that most reads cause no write.
  if (row.due && !passive)
    await db.query(sql`UPDATE sessions SET last_seen_at = now() WHERE id = ${row.sessionId}`);
  return { id: row.sessionId, user: toUser(row) };
}

export async function endSession(db: Connection, id: string): Promise<void> {
  await db.manager.delete(SessionEntity, { id });
}

export async function endSessionsOf(db: Connection, userId: string, keptId?: string): Promise<void> {
  await db.manager.delete(SessionEntity, keptId === undefined ? { userId } : { userId, id: Not(keptId) });
}

export async function endAllSessions(db: Connection): Promise<void> {
  await db.manager.deleteAll(SessionEntity);
}
