// All writes to `users` and `invitations`. Callers check permissions and add the audit entries.
import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import type { Connection } from '../database/database.js';
import type { Queryable } from '../database/statements.js';
import { InvitationEntity, UserEntity } from '../entities/identity.js';
import { PASSWORD_DAYS } from './passwords.js';

export async function insertUser(db: Connection, user: Partial<UserEntity>): Promise<void> {
  await db.manager.insert(UserEntity, user);
}

export async function updateUser(db: Connection, id: string, changes: Partial<UserEntity>): Promise<void> {
  await db.manager.update(UserEntity, id, changes);
}

/** Stores a password that expires after `PASSWORD_DAYS`. */
export async function setExpiringPassword(db: Queryable, id: string, passwordHash: string): Promise<void> {
  await db.query(sql`
    UPDATE users SET password_hash = ${passwordHash}, password_expires_at = now() + make_interval(days => ${PASSWORD_DAYS})
    WHERE id = ${id}`);
}

/** Gives these users a password that never expires, and returns their ids. */
export async function setPermanentPassword(
  db: Queryable,
  usernames: string[],
  passwordHash: string,
): Promise<string[]> {
  const users = await db.query<{ id: string }>(
    sql`UPDATE users SET password_hash = ${passwordHash}, password_expires_at = NULL WHERE username = ANY(${usernames}) RETURNING id`,
  );
  return users.map(({ id }) => id);
}

/** Does nothing if the user is already invited there. */
export async function insertInvitation(
  db: Queryable,
  userId: string,
  environmentId: string | null,
): Promise<void> {
  await db.query(sql`
    INSERT INTO invitations (id, user_id, environment_id) VALUES (${randomUUID()}, ${userId}, ${environmentId})
    ON CONFLICT DO NOTHING`);
}

export async function deleteInvitationsOf(db: Connection, userId: string): Promise<void> {
  await db.manager.delete(InvitationEntity, { userId });
}
