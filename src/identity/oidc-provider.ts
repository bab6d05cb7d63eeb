import { createRemoteJWKSet, errors, jwtVerify, type JWTVerifyGetKey, type JWTVerifyResult } from 'jose';
import { messageOf } from '../errors.js';
import { isLoopback } from '../util/hosts.js';
import { textProblem } from '../util/text.js';
import { hashToken } from './tokens.js';

export interface OidcSettings {
  issuer: string;
  /** The client IDs at the provider whose ID tokens are accepted. */
  clientIds: readonly string[];
}

/** The claims of a verified ID token. Times are in seconds since the epoch. */
export interface VerifiedIdToken {
  issuer: string;
  subject: string;
  issuedAt: number;
  /** When the user last authenticated at the provider (`auth_time`), if the token has that claim. */
  authenticatedAt: number | undefined;
  /** A hash of the header and payload. It omits the signature, which can be encoded in several ways. */
  hash: string;
}

/** Thrown for an invalid ID token. The message says why, and quotes nothing from the token. */
export class InvalidIdTokenError extends Error {}
export class ProviderUnavailableError extends Error {}

const MAX_TOKEN_AGE_SECONDS = 300;
const CLOCK_SKEW_SECONDS = 30;
const TIMEOUT_MS = 5000;
// An unknown key triggers a fetch of the key set. The cooldown stops forged tokens from flooding the provider.
const KEY_COOLDOWN_MS = 5000;
const KEY_CACHE_MS = 5 * 60_000;
const MAX_SUBJECT_LENGTH = 255;

// Public keys only: no `none`, and no secret that a client could know.
const ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`)),
  'EdDSA',
  'Ed25519',
];

/** Whether keys from this URL can be trusted: plain HTTP can be tampered with, except on loopback. */
export const isSecure = (url: URL): boolean =>
  url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url.hostname));

async function discoverKeys(issuer: string): Promise<JWTVerifyGetKey> {
  const address = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const response = await fetch(address, { redirect: 'error', signal: AbortSignal.timeout(TIMEOUT_MS) });
  const text = await response.text();
  if (response.status !== 200) throw new Error(`${address} answered ${response.status}`);
  const metadata = JSON.parse(text) as { issuer?: unknown; jwks_uri?: unknown };
  if (metadata.issuer !== issuer)
    throw new Error(`${address} names the issuer ${JSON.stringify(metadata.issuer)}`);
  const url = URL.parse(String(metadata.jwks_uri));
  if (!url || !isSecure(url)) throw new Error(`${address} names no https:// jwks_uri`);
  return createRemoteJWKSet(url, {
    timeoutDuration: TIMEOUT_MS,
    cooldownDuration: KEY_COOLDOWN_MS,
    cacheMaxAge: KEY_CACHE_MS,
  });
}

function describeProblem(error: errors.JOSEError): string {
  if (error instanceof errors.JWTExpired)
    return `has expired, or is more than ${MAX_TOKEN_AGE_SECONDS / 60} minutes old`;
  if (error instanceof errors.JWTClaimValidationFailed)
    return `has a wrong or missing "${error.claim}" claim`;
  if (error instanceof errors.JOSEAlgNotAllowed) return 'is not signed with a public-key algorithm';
  if (error instanceof errors.JWSInvalid || error instanceof errors.JWTInvalid) return 'is not a signed JWT';
  return "is not signed with one of the provider's current keys";
}

/** Verifies ID tokens. The provider is first contacted when a token arrives, so a node can start while it is down. */
export class OidcProvider {
  private keys: Promise<JWTVerifyGetKey> | undefined;

  constructor(
    readonly settings: OidcSettings,
    /** Receives the reason why the provider's keys could not be fetched. It is for the operator, not the caller. */
    private readonly onUnavailable: (cause: string) => void,
  ) {}

  async verify(idToken: string): Promise<VerifiedIdToken> {
    const { issuer, clientIds } = this.settings;
    const { payload, protectedHeader } = await this.verifyJwt(idToken);
    const { sub, aud, azp, iat = 0, auth_time: authTime } = payload;
    // A provider signs its access and logout tokens with the same keys.
    if (!/^(application\/)?jwt$/i.test(protectedHeader.typ ?? 'JWT') || 'events' in payload)
      throw new InvalidIdTokenError('is another kind of token');
    const parties = azp === undefined ? [aud].flat() : [azp];
    if (!parties.every((party) => clientIds.some((id) => id === party)))
      throw new InvalidIdTokenError('was issued to another client');
    if (typeof sub !== 'string' || sub === '' || textProblem(sub, MAX_SUBJECT_LENGTH))
      throw new InvalidIdTokenError('has a wrong or missing "sub" claim');
    if (
      authTime !== undefined &&
      !(typeof authTime === 'number' && authTime >= 0 && authTime <= iat + CLOCK_SKEW_SECONDS)
    )
      throw new InvalidIdTokenError('has a wrong "auth_time" claim');
    const hash = hashToken(idToken.slice(0, idToken.lastIndexOf('.')));
    return { issuer, subject: sub, issuedAt: iat, authenticatedAt: authTime, hash };
  }

  private async verifyJwt(idToken: string): Promise<JWTVerifyResult> {
    try {
      return await jwtVerify(idToken, this.getSigningKey, {
        issuer: this.settings.issuer,
        audience: [...this.settings.clientIds],
        algorithms: ALGORITHMS,
        requiredClaims: ['sub', 'exp'],
        maxTokenAge: MAX_TOKEN_AGE_SECONDS,
        clockTolerance: CLOCK_SKEW_SECONDS,
      });
    } catch (error) {
      throw error instanceof errors.JOSEError ? new InvalidIdTokenError(describeProblem(error)) : error;
    }
  }

  private readonly getSigningKey: JWTVerifyGetKey = async (header, token) => {
    try {
      const keys = await (this.keys ??= discoverKeys(this.settings.issuer));
      return await keys(header, token);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys)
        throw error;
      // The keys may have moved, so the next attempt starts from discovery.
      this.keys = undefined;
      const cause = error instanceof Error && error.cause ? `: ${messageOf(error.cause)}` : '';
      this.onUnavailable(messageOf(error) + cause);
      throw new ProviderUnavailableError();
    }
  };
}
