import { hash, randomBytes } from 'node:crypto';

/** The prefix lets secret scanners recognise a token. */
export const newToken = (prefix = 'tg_'): string => `${prefix}${randomBytes(32).toString('base64url')}`;

/** Tokens are random, so a fast hash is enough. Only the hash is stored. */
export const hashToken = (token: string): string => hash('sha256', token, 'base64url');

export interface TokenCheckOptions {
  /** True when the server rechecks a token by itself, as for a subscription event. This does not extend the session. */
  passive?: boolean;
}
