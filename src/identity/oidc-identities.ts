// Accounts are matched by issuer and subject only. No other claim identifies a user, not even the e-mail address.
import sql from 'sql-template-tag';
import type { Database } from '../database/database.js';
import type { Queryable } from '../database/statements.js';
import type { OidcIdentityEntity } from '../entities/credentials.js';
import { checkSecondFactor, type CredentialCheckResult } from './credentials.js';
import type { Keyring } from './keyring.js';
import type { VerifiedIdToken } from './oidc-provider.js';

export const FRESH_SECONDS = 120;

/** What an ID token needs in addition to being valid, unused and linked to an account. */
export interface IdTokenRequirements {
  /** For reauthentication: the ID of the user who must have authenticated just now. Omit it for a sign-in. */
  freshFor?: string;
  /** The code to check if the account has an authenticator. If this is omitted, no code is required. */
  secondFactor?: { code: string | null | undefined };
}

export type IdTokenFailure = 'UNLINKED' | 'OTHER_PERSON' | 'ID_TOKEN_USED' | 'NOT_FRESH';
export type IdTokenCheckResult = CredentialCheckResult | { outcome: IdTokenFailure; userId: string | null };

interface LinkedAccountRow {
  userId: string;
  username: string;
  passwordHash: string;
  authenticatedAt: Date;
  hasAuthenticator: boolean;
}

export const isRecentlyAuthenticated = ({ authenticatedAt }: VerifiedIdToken): boolean =>
  authenticatedAt !== undefined && Date.now() / 1000 - authenticatedAt <= FRESH_SECONDS;

/** Returns the latest time at which the user can have authenticated: `auth_time`, or else the time of issue. */
export const latestAuthenticationTime = ({ authenticatedAt, issuedAt }: VerifiedIdToken): Date =>
  new Date(1000 * (authenticatedAt ?? issuedAt));

/**
 * Marks an ID token as used, or returns false if it was already. The record is kept for a day, far beyond the token's
 * life, so clock differences cannot allow a replay.
 */
export async function consumeIdToken(db: Queryable, { hash }: VerifiedIdToken): Promise<boolean> {
  const spent = await db.query(sql`
    WITH forgotten AS (
      DELETE FROM spent_id_tokens WHERE token_hash IN (
        SELECT token_hash FROM spent_id_tokens WHERE spent_at < now() - interval '1 day' LIMIT 100 FOR UPDATE SKIP LOCKED)
    ) INSERT INTO spent_id_tokens (token_hash, spent_at) VALUES (${hash}, now())
    ON CONFLICT DO NOTHING RETURNING 1`);
  return spent.length > 0;
}

/**
 * Checks a verified ID token against its account. Only an accepted token is consumed, so the user can send the same
 * token again with a code.
 */
export function checkIdToken(
  db: Database,
  keys: Keyring,
  assertion: VerifiedIdToken,
  { freshFor, secondFactor }: IdTokenRequirements,
): Promise<IdTokenCheckResult> {
  const { issuer, subject, hash } = assertion;
  return db.transaction(async (connection): Promise<IdTokenCheckResult> => {
    // The row lock makes concurrent checks of one user's tokens run in turn.
    const [linked] = await connection.query<LinkedAccountRow>(sql`
      SELECT o.user_id, u.username, u.password_hash, o.authenticated_at,
        EXISTS (SELECT FROM authenticators WHERE user_id = u.id AND confirmed) AS has_authenticator
      FROM oidc_identities o JOIN users u ON u.id = o.user_id
      WHERE o.issuer = ${issuer} AND o.subject = ${subject} AND u.active FOR UPDATE OF o`);
    if (freshFor !== undefined && linked?.userId !== freshFor)
      return { outcome: 'OTHER_PERSON', userId: freshFor };
    if (!linked) return { outcome: 'UNLINKED', userId: null };

    const { userId, passwordHash } = linked;
    const used = await connection.query(sql`SELECT FROM spent_id_tokens WHERE token_hash = ${hash}`);
    if (used.length > 0) return { outcome: 'ID_TOKEN_USED', userId };
    const at = latestAuthenticationTime(assertion);
    // A provider can issue many tokens for one authentication without prompting, so accept each authentication once.
    if (freshFor !== undefined && !(isRecentlyAuthenticated(assertion) && at > linked.authenticatedAt))
      return { outcome: 'NOT_FRESH', userId };

    const codeResult =
      secondFactor && linked.hasAuthenticator
        ? await checkSecondFactor(connection, keys, linked, secondFactor.code)
        : null;
    if (codeResult && codeResult.outcome !== 'ACCEPTED') return codeResult;
    if (!(await consumeIdToken(connection, assertion))) return { outcome: 'ID_TOKEN_USED', userId };
    await connection.query(
      sql`UPDATE oidc_identities SET authenticated_at = greatest(authenticated_at, ${at}) WHERE user_id = ${userId}`,
    );
    const usedRecoveryCode = codeResult?.usedRecoveryCode ?? false;
    return { outcome: 'ACCEPTED', userId, passwordHash, subject, usedRecoveryCode };
  });
}

export type OidcIdentity = Pick<OidcIdentityEntity, 'issuer' | 'subject'>;

/** Returns false if the identity is already linked to an account. */
export async function insertOidcIdentity(
  db: Queryable,
  userId: string,
  assertion: VerifiedIdToken,
): Promise<boolean> {
  const added = await db.query(sql`
    INSERT INTO oidc_identities (user_id, issuer, subject, authenticated_at)
    VALUES (${userId}, ${assertion.issuer}, ${assertion.subject}, ${latestAuthenticationTime(assertion)})
    ON CONFLICT DO NOTHING RETURNING 1`);
  return added.length > 0;
}

/** Returns the identity that was linked, if there was one. */
export async function deleteOidcIdentity(db: Queryable, userId: string): Promise<OidcIdentity | undefined> {
  const [removed] = await db.query<OidcIdentity>(
    sql`DELETE FROM oidc_identities WHERE user_id = ${userId} RETURNING issuer, subject`,
  );
  return removed;
}
