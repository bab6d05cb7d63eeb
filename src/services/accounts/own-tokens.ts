import sql from 'sql-template-tag';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import type { ApiTokenRecord } from '../../loaders/accounts/api-tokens.js';
import type { Session } from '../../permissions/principal.js';
import { ANYWHERE } from '../../permissions/resource.js';
import type { Caller, Runtime } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { issueToken, revokeTokens, type IssuedToken, type TokenRequest } from './api-tokens.js';
import { withReauthentication, type Reauthentication } from './reauthenticate.js';

/** Requires reauthentication, so that a stolen session cannot create a credential that outlasts it. */
export function createOwnToken(
  runtime: Runtime,
  session: Session,
  input: TokenRequest & Reauthentication,
): Promise<IssuedToken> {
  return withReauthentication(runtime, session, input, (tx, account) => {
    tx.access.require('API_TOKEN_MANAGE', ANYWHERE);
    return issueToken(tx, account, input);
  });
}

/** Revokes one of the caller's tokens, or anyone's for an Admin. An expired or revoked token is left unchanged. */
export function revokeToken(caller: Caller, { apiTokenId }: { apiTokenId: string }): Promise<ApiTokenRecord> {
  return transact(caller, async (tx) => {
    const token = await tx.loaders.require('ApiToken', apiTokenId);
    if (!tx.access.holdsAsAdmin('SERVICE_ACCOUNT_MANAGE', UNTAGGED_ONLY))
      tx.access.require('API_TOKEN_MANAGE', ANYWHERE);
    await revokeTokens(tx, sql`k.id = ${token.id}`);
    return token;
  });
}
