import type { IncomingMessage, ServerOptions, ServerResponse } from 'node:http';

/** Node answers 408 to headers that are late, and to any request that takes five minutes to arrive. */
export const arrivalTimeouts = (seconds: number): ServerOptions => ({
  headersTimeout: seconds * 1000,
  requestTimeout: 300_000,
  // Longer than a load balancer's usual minute, or it would reuse a connection just as this end closes it.
  keepAliveTimeout: 75_000,
  connectionsCheckingInterval: Math.min(seconds * 250, 5000),
});

/**
 * Whether an idle connection is waiting for the client to send or to read. If not, the server is
 * still working and the connection must stay open.
 */
export const isWaitingForClient = (request: IncomingMessage, response: ServerResponse): boolean =>
  response.writableLength > 0 || (!request.complete && request.readableLength === 0);
