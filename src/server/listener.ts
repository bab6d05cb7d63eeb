import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { BlockList } from 'node:net';
import { isLoopback } from '../util/hosts.js';
import type { Drain } from './drain.js';
import { asHttpError } from './format-error.js';
import { HttpError, sendError, tooSlow } from './http.js';
import { waitsForClient } from './limits/slow-clients.js';
import { logRequest, type Log } from './log.js';
import type { Metrics } from './metrics.js';
import { RequestLogContext } from './request-log-context.js';
import type { Router } from './router.js';

/** The status that proxies log for an answer that the client did not wait for. */
const CUT_OFF = 499;

/** The demo's page holds its password, so a site that points its own name at 127.0.0.1 must not reach it. */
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

/** What every request gets, whatever its route: an ID, an answer if it fails, a line in the log. */
export function requestListener(options: ListenerOptions): RequestListener {
  const { router, log, metrics, drain, demo, trustedProxies, clientSeconds } = options;

  function fail(
    request: IncomingMessage,
    response: ServerResponse,
    visit: RequestLogContext,
    error: unknown,
  ): void {
    if (response.writableEnded && response.writableLength === 0) return;
    if (response.headersSent || request.socket.destroyed) return void response.destroy();
    const answer = asHttpError(log, error);
    visit.note([answer.toJSON()]);
    sendError(response, answer);
    request.resume();
  }

  async function handle(
    request: IncomingMessage,
    response: ServerResponse,
    visit: RequestLogContext,
  ): Promise<void> {
    try {
      if (demo) requireLoopbackName(request);
      await router(request, response, visit);
    } catch (error) {
      fail(request, response, visit, error);
    }
  }

  return (request, response) => {
    const visit = new RequestLogContext(request, trustedProxies);
    response.setHeader('x-request-id', visit.requestId);
    if (drain.draining) response.shouldKeepAlive = false;
    drain.underWay.add(response);
    response.on('timeout', () => {
      if (!waitsForClient(request, response)) return;
      fail(request, response, visit, tooSlow(clientSeconds));
      // Once the answer is out, Node no longer ends the body, and its reader would wait for ever.
      response.once('close', () => request.destroy());
    });
    response.on('close', () => {
      drain.underWay.delete(response);
      const [status, ms] = [
        response.writableFinished ? response.statusCode : CUT_OFF,
        performance.now() - visit.started,
      ];
      logRequest(log, visit, request.method, status, ms);
      metrics?.observe(visit, status, ms / 1000);
    });
    void handle(request, response, visit);
  };
}
