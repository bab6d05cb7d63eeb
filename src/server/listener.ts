import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { BlockList } from 'node:net';
import { isLoopback } from '../util/hosts.js';
import type { Drain } from './drain.js';
import { toHttpError } from './format-error.js';
import { HttpError, sendError, clientTimeoutError } from './http.js';
import { isWaitingForClient } from './limits/slow-clients.js';
import { logRequest, type Log } from './log.js';
import type { Metrics } from './metrics.js';
import { RequestLogContext } from './request-log-context.js';
import type { Router } from './router.js';

/** The status that proxies log when the client disconnects before the response is complete. */
const CLIENT_CLOSED_REQUEST = 499;

/**
 * Blocks DNS rebinding. The demo's page shows its password, so a site that points its own name at
 * 127.0.0.1 must not reach it.
 */
function requireLoopbackName({ headers }: IncomingMessage): void {
  if (isLoopback(URL.parse(`http://${headers.host ?? ''}`)?.hostname ?? '')) return;
  throw new HttpError(403, 'FORBIDDEN', 'The demo answers only at localhost or 127.0.0.1.');
}

export interface ListenerOptions {
  router: Router;
  log: Log;
  metrics: Metrics | undefined;
  drain: Drain;
  demo: boolean;
  trustedProxies: BlockList | undefined;
  clientSeconds: number;
}

/**
 * Wraps the router with what every request needs: a request ID, error handling, a log line and
 * metrics.
 */
export function requestListener(options: ListenerOptions): RequestListener {
  const { router, log, metrics, drain, demo, trustedProxies, clientSeconds } = options;

  function fail(
    request: IncomingMessage,
    response: ServerResponse,
    logContext: RequestLogContext,
    error: unknown,
  ): void {
    if (response.writableEnded && response.writableLength === 0) return;
    if (response.headersSent || request.socket.destroyed) return void response.destroy();
    const httpError = toHttpError(log, error);
    logContext.recordErrors([httpError.toJSON()]);
    sendError(response, httpError);
    request.resume();
  }

  async function handle(
    request: IncomingMessage,
    response: ServerResponse,
    logContext: RequestLogContext,
  ): Promise<void> {
    try {
      if (demo) requireLoopbackName(request);
      await router(request, response, logContext);
    } catch (error) {
      fail(request, response, logContext, error);
    }
  }

  return (request, response) => {
    const logContext = new RequestLogContext(request, trustedProxies);
    response.setHeader('x-request-id', logContext.requestId);
    if (drain.draining) response.shouldKeepAlive = false;
    drain.inFlight.add(response);
    response.on('timeout', () => {
      if (!isWaitingForClient(request, response)) return;
      fail(request, response, logContext, clientTimeoutError(clientSeconds));
      // After the response is sent, Node never ends the request's body, so its reader would wait
      // for ever.
      response.once('close', () => request.destroy());
    });
    response.on('close', () => {
      drain.inFlight.delete(response);
      const status = response.writableFinished ? response.statusCode : CLIENT_CLOSED_REQUEST;
      const ms = performance.now() - logContext.started;
      logRequest(log, logContext, request.method, status, ms);
      metrics?.observe(logContext, status, ms / 1000);
    });
    void handle(request, response, logContext);
  };
}
