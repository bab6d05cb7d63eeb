import sql from 'sql-template-tag';
import type { LoginAttempt, AuthenticationProof } from '../../identity/credentials.js';
import { endSession, endSessionsOf, startSession } from '../../identity/sessions.js';
import type { Session } from '../../permissions/principal.js';
import { logActivity } from '../core/activity.js';
import type { Runtime } from '../core/runtime.js';
import { authenticateWithIdToken } from './id-tokens.js';
import { authenticate, authenticationError, requireStillLinked, withAuthenticatedAccount } from './proofs.js';
import { checkPassword, setPassword } from './set-password.js';

export interface Credentials {
  username: string;
  password: string;
}

/** Starts a session for an authenticated user, and returns its token. */
export function openSession({ db }: Runtime, proof: AuthenticationProof): Promise<string> {
  const { userId, passwordHash, subject } = proof;
  return db.transaction(async (connection) => {
    // Recheck under a lock, or a sign-in that races a password reset would keep its session.
    const unchanged = await connection.query(
      sql`SELECT FROM users WHERE id = ${userId} AND password_hash = ${passwordHash} AND active FOR SHARE`,
    );
    if (unchanged.length === 0) throw authenticationError('REJECTED');
    await requireStillLinked(connection, proof);
    await logActivity(connection, userId, 'LOGIN', subject === undefined ? null : 'OpenID Connect');
    return startSession(connection, userId);
  });
}

/** Signs in with a password, and returns a session token. `newPassword` replaces a password that has expired. */
export async function login(
  runtime: Runtime,
  { newPassword, ...attempt }: LoginAttempt & { newPassword?: string | null },
): Promise<string> {
  if (newPassword == null)
    return openSession(runtime, await authenticate(runtime, attempt, { code: true, unexpired: true }));
  // Validate the new password first, so that an invalid one does not consume the code.
  checkPassword('newPassword', newPassword, attempt.password);
  const proof = await authenticate(runtime, attempt, { code: true });
  const passwordHash = await withAuthenticatedAccount(runtime, proof, (tx, account) =>
    setPassword(tx, account, { field: 'newPassword', password: newPassword }),
  );
  return openSession(runtime, { ...proof, passwordHash });
}

/** Signs in with an ID token, and returns a session token. An account with MFA still needs its code. */
export async function loginWithIdToken(
  runtime: Runtime,
  { idToken, code }: { idToken: string; code?: string | null },
): Promise<string> {
  return openSession(runtime, await authenticateWithIdToken(runtime, idToken, { secondFactor: { code } }));
}

export async function logout({ db }: Runtime, session: Session, everywhere: boolean): Promise<void> {
  await db.transaction(async (connection) => {
    await (everywhere ? endSessionsOf(connection, session.user.id) : endSession(connection, session.id));
    await logActivity(connection, session.user.id, 'LOGOUT', everywhere ? 'every session' : null);
  });
}
