import type { IncomingMessage, ServerResponse } from 'node:http';
import { HttpError } from './http.js';

const EXPOSED_HEADERS = 'Content-Disposition, Retry-After, X-Request-Id';
const PREFLIGHT_SECONDS = 7200;

export type OriginCheck = (origin: string) => boolean;

/** The WebSocket endpoint needs this check too, because browsers do not apply CORS to sockets. */
export const createOriginCheck =
  (origins: readonly string[] = []): OriginCheck =>
  (origin) =>
    origins.includes(origin);

/**
 * Sets the CORS headers for an allowed origin. Returns true if the request was a preflight, which
 * this has then answered.
 */
export function handleCors(
  originAllowed: OriginCheck,
  { method, headers }: IncomingMessage,
  response: ServerResponse,
): boolean {
  const { origin } = headers;
  if (origin === undefined) return false;
  const preflight = method === 'OPTIONS' && 'access-control-request-method' in headers;
  response.setHeader('vary', preflight ? 'Origin, Access-Control-Request-Headers' : 'Origin');
  if (!originAllowed(origin)) {
    if (preflight) throw new HttpError(403, 'FORBIDDEN', 'This origin is not in TRIALGATE_CORS_ORIGINS.');
    return false;
  }
  response.setHeader('access-control-allow-origin', origin);
  if (!preflight) response.setHeader('access-control-expose-headers', EXPOSED_HEADERS);
  else
    response
      .writeHead(204, {
        'access-control-allow-methods': 'GET, POST',
        // Clients and tracers add headers of their own, and the origin is trusted.
        'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
        'access-control-max-age': String(PREFLIGHT_SECONDS),
      })
      .end();
  return preflight;
}
