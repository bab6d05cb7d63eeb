import sql from 'sql-template-tag';
import type { Connection } from '../../database/database.js';
import { SetupTokenEntity } from '../../entities/identity.js';
import { hashToken, newToken } from '../../identity/tokens.js';
import { OPERATOR } from '../../permissions/principal.js';
import type { Runtime } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { lockAccount } from './account.js';
import { createAccount } from './create.js';
import { invalidLinkError } from './links.js';
import { setPassword } from './set-password.js';
import { openSession, type Credentials } from './sign-in.js';

const NO_ADMIN = sql`NOT EXISTS (SELECT FROM users WHERE admin)`;

/** Returns a token for creating the first Admin, or null if an Admin exists. */
export async function issueSetupToken({ db }: Runtime): Promise<string | null> {
  const token = newToken();
  const issued = await db.query(sql`
    INSERT INTO setup_tokens (token_hash, expires_at)
    SELECT ${hashToken(token)}, now() + interval '24 hours' WHERE ${NO_ADMIN} RETURNING 1`);
  return issued.length > 0 ? token : null;
}

export async function voidSetupTokens(db: Connection): Promise<void> {
  await db.manager.deleteAll(SetupTokenEntity);
}

/** Creates the first Admin, deletes every setup token, and returns a session token. */
export async function setUpFirstAdmin(
  runtime: Runtime,
  input: Credentials & { token: string },
): Promise<string> {
  // The link was printed to the operator's terminal, so the audit trail names the operator as the actor.
  const proof = await transact({ runtime, principal: OPERATOR }, async (tx) => {
    await tx.query(sql`SELECT pg_advisory_xact_lock(hashtextextended('trialgate first admin', 0))`);
    const valid = await tx.query(
      sql`SELECT FROM setup_tokens WHERE token_hash = ${hashToken(input.token)} AND expires_at > now() AND ${NO_ADMIN}`,
    );
    if (valid.length === 0) throw invalidLinkError();
    await voidSetupTokens(tx);
    const userId = await createAccount(tx, { username: input.username, passwordHash: null, admin: true });
    const account = await lockAccount(tx, userId);
    return {
      userId,
      passwordHash: await setPassword(tx, account, { field: 'password', password: input.password }),
    };
  });
  return openSession(runtime, proof);
}
