import { isApiToken, resumeApiToken } from '../identity/api-tokens.js';
import { isParticipantToken, resumeParticipantSession } from '../identity/participant-sessions.js';
import { resumeSession } from '../identity/sessions.js';
import type { TokenCheckOptions } from '../identity/tokens.js';
import { Context } from '../resolvers/core/context.js';
import type { Runtime } from '../services/core/runtime.js';

/**
 * The caller behind any kind of bearer token, as they are now, from one statement. A token that is missing, unknown or
 * ended gives a context without a caller.
 */
export async function contextFor(
  runtime: Runtime,
  token: string | undefined,
  client: string,
  presentation: TokenCheckOptions = {},
): Promise<Context> {
  if (token === undefined) return new Context(runtime, null, client);
  if (isParticipantToken(token)) {
    const participant = await resumeParticipantSession(runtime.db, token, presentation);
    return new Context(runtime, null, client, participant);
  }
  const session = await (isApiToken(token) ? resumeApiToken : resumeSession)(runtime.db, token, presentation);
  return new Context(runtime, session, client);
}
