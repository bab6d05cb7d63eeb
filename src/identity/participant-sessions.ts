import sql from 'sql-template-tag';
import type { Connection } from '../database/database.js';
import type { Queryable } from '../database/statements.js';
import { ParticipantSessionEntity } from '../entities/participate.js';
import { participantPrincipal, type ParticipantPrincipal } from '../permissions/principal.js';
import { ACTIVE_SESSION_CONDITION } from './sessions.js';
import { hashToken, newToken, type TokenCheckOptions } from './tokens.js';

// Each kind of token has its own prefix, so a token is looked up in one table only.
const PREFIX = 'tgp_';

export const isParticipantToken = (token: string): boolean => token.startsWith(PREFIX);

export async function startParticipantSession(db: Queryable, participantId: string): Promise<string> {
  const token = newToken(PREFIX);
  await db.query(sql`
    WITH expired AS (DELETE FROM participant_sessions s WHERE s.participant_id = ${participantId} AND NOT (${ACTIVE_SESSION_CONDITION}))
    INSERT INTO participant_sessions (token_hash, participant_id, created_at, last_seen_at)
    VALUES (${hashToken(token)}, ${participantId}, now(), now())`);
  return token;
}

export async function authenticateParticipantSession(
  db: Queryable,
  token: string,
  { passive = false }: TokenCheckOptions = {},
): Promise<ParticipantPrincipal | null> {
  const condition = sql`s.token_hash = ${hashToken(token)} AND p.id = s.participant_id AND NOT p.removed AND ${ACTIVE_SESSION_CONDITION}`;
  const [row] = await db.query<{ id: string }>(
    passive
      ? sql`SELECT p.id FROM participant_sessions s, participants p WHERE ${condition}`
      : sql`UPDATE participant_sessions s SET last_seen_at = now() FROM participants p WHERE ${condition} RETURNING p.id`,
  );
  return row ? participantPrincipal(row.id) : null;
}

export async function endParticipantSessions(db: Connection, participantId: string): Promise<void> {
  await db.manager.delete(ParticipantSessionEntity, { participantId });
}

export async function endAllParticipantSessions(db: Connection): Promise<void> {
  await db.manager.deleteAll(ParticipantSessionEntity);
}
