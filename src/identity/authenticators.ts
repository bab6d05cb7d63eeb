import { randomBytes } from 'node:crypto';
import { Secret, TOTP } from 'otpauth';
import sql from 'sql-template-tag';
import { In } from 'typeorm';
import type { Connection } from '../database/database.js';
import type { Queryable } from '../database/statements.js';
import { AuthenticatorEntity } from '../entities/identity.js';
import type { Keyring } from './keyring.js';

const RECOVERY_CODE_COUNT = 10;

const encryptionContext = (userId: string): string => `authenticator ${userId}`;
const normalizeCode = (code: string): string => code.replace(/[\s-]/g, '').toLowerCase();
const recoveryMacText = (userId: string, code: string): string => `recovery ${userId} ${normalizeCode(code)}`;

export interface Enrolment {
  secret: string;
  uri: string;
}

/** Stores a new TOTP secret, which takes effect once it is confirmed. Returns null if the user has a confirmed one. */
export async function addAuthenticator(
  db: Queryable,
  keys: Keyring,
  user: { id: string; name: string },
): Promise<Enrolment | null> {
  const totp = new TOTP({ issuer: 'Trialgate', label: user.name, secret: new Secret({ size: 20 }) });
  const secret = totp.secret.base32;
  const added = await db.query(sql`
    INSERT INTO authenticators AS a (user_id, sealed_secret, confirmed, last_step, recovery_macs)
    VALUES (${user.id}, ${keys.encrypt(secret, encryptionContext(user.id))}, FALSE, 0, '{}')
    ON CONFLICT (user_id) DO UPDATE SET sealed_secret = excluded.sealed_secret WHERE NOT a.confirmed RETURNING 1`);
  return added.length > 0 ? { secret, uri: totp.toString() } : null;
}

export async function confirmAuthenticator(db: Connection, userId: string): Promise<void> {
  await db.manager.update(AuthenticatorEntity, userId, { confirmed: true });
}

/** Returns the code's TOTP time step, or null. One step either way is allowed, for slow typing and clock drift. */
function findTimeStep(secret: string, code: string): number | null {
  if (!/^\d{6}$/.test(code)) return null;
  const totp = new TOTP({ secret });
  const timestamp = Date.now();
  const delta = totp.validate({ token: code, timestamp, window: 1 });
  return delta === null ? null : totp.counter({ timestamp }) + delta;
}

/** Consumes a TOTP or recovery code and returns its kind, or null if it is wrong or used. Call it in a transaction. */
export async function consumeMfaCode(
  db: Connection,
  keys: Keyring,
  userId: string,
  code: string,
): Promise<'TOTP' | 'RECOVERY' | null> {
  const [stored] = await db.query<AuthenticatorEntity>(
    sql`SELECT * FROM authenticators WHERE user_id = ${userId} FOR UPDATE`,
  );
  if (!stored) return null;
  const step = findTimeStep(
    keys.decrypt(stored.sealedSecret, encryptionContext(userId)),
    normalizeCode(code),
  );
  if (step !== null && step > stored.lastStep) {
    await db.manager.update(AuthenticatorEntity, userId, { lastStep: step });
    return 'TOTP';
  }
  const mac = stored.recoveryMacs.find((each) => keys.isMacOf(each, recoveryMacText(userId, code)));
  if (mac === undefined) return null;
  await db.query(
    sql`UPDATE authenticators SET recovery_macs = array_remove(recovery_macs, ${mac}) WHERE user_id = ${userId}`,
  );
  return 'RECOVERY';
}

/** Replaces the recovery codes. Only their MACs are kept. */
export async function issueRecoveryCodes(db: Connection, keys: Keyring, userId: string): Promise<string[]> {
  const codes = Array.from({ length: RECOVERY_CODE_COUNT }, () =>
    randomBytes(8)
      .toString('hex')
      .replace(/.{4}(?!$)/g, '$&-'),
  );
  const macs = codes.map((code) => keys.mac(recoveryMacText(userId, code)));
  await db.manager.update(AuthenticatorEntity, userId, { recoveryMacs: macs });
  return codes;
}

/** Deletes the user's authenticator. Returns true if it had been confirmed. */
export async function removeAuthenticator(db: Queryable, userId: string): Promise<boolean> {
  const [removed] = await db.query<{ confirmed: boolean }>(
    sql`DELETE FROM authenticators WHERE user_id = ${userId} RETURNING confirmed`,
  );
  return removed?.confirmed === true;
}

export async function removeAuthenticatorsOf(db: Connection, userIds: string[]): Promise<void> {
  await db.manager.delete(AuthenticatorEntity, { userId: In(userIds) });
}
