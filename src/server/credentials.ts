import { isApiToken, authenticateApiToken } from '../identity/api-tokens.js';
import { isParticipantToken, authenticateParticipantSession } from '../identity/participant-sessions.js';
import { authenticateSession } from '../identity/sessions.js';
import type { TokenCheckOptions } from '../identity/tokens.js';
import { Context } from '../resolvers/core/context.js';
import type { Runtime } from '../services/core/runtime.js';

/**
 * Authenticates any kind of bearer token with one statement, and returns a context with the
 * caller's current roles. If the token is missing, unknown or expired, the context has no caller.
 */
export async function createContextForToken(
  runtime: Runtime,
  token: string | undefined,
  client: string,
  options: TokenCheckOptions = {},
): Promise<Context> {
  if (token === undefined) return new Context(runtime, null, client);
  if (isParticipantToken(token)) {
    const participant = await authenticateParticipantSession(runtime.db, token, options);
    return new Context(runtime, null, client, participant);
  }
  const session = await (isApiToken(token) ? authenticateApiToken : authenticateSession)(
    runtime.db,
    token,
    options,
  );
  return new Context(runtime, session, client);
}
