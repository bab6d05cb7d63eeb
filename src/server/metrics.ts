import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { unauthenticated } from '../errors.js';
import { hashToken } from '../identity/tokens.js';
import { bearerToken, send, type Handler } from './http.js';
import type { RequestLogContext } from './request-log-context.js';

const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

export interface Metrics {
  observe(logContext: RequestLogContext, status: number, seconds: number): void;
  route: Handler;
}

/**
 * Creates the Prometheus metrics. No label comes from a client's text, so a client can neither add
 * series nor put text into them.
 */
export function createMetrics(token: string, inFlight: () => number): Metrics {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });
  const durations = new Histogram({
    name: 'trialgate_request_duration_seconds',
    help: 'From the headers of a request to the end of its answer.',
    labelNames: ['route', 'operation', 'status'],
    buckets: BUCKETS,
    registers,
  });
  const errors = new Counter({
    name: 'trialgate_errors_total',
    help: 'Answers that held an error with this code.',
    labelNames: ['code'],
    registers,
  });
  const refusals = new Counter({
    name: 'trialgate_limit_refusals_total',
    help: 'Requests that were beyond a limit.',
    labelNames: ['limit'],
    registers,
  });
  const open = new Gauge({
    name: 'trialgate_requests_under_way',
    help: 'Requests not yet answered.',
    registers,
  });

  return {
    observe({ route, operation = 'none', codes = [], limit }, status, seconds) {
      durations.observe({ route, operation, status }, seconds);
      for (const code of codes) errors.inc({ code });
      if (limit) refusals.inc({ limit });
    },
    async route(request, response) {
      // Comparing hashes keeps the comparison's timing from revealing the token.
      if (hashToken(bearerToken(request) ?? '') !== hashToken(token)) throw unauthenticated();
      open.set(inFlight());
      send(response, 200, await registry.metrics(), { 'content-type': registry.contentType });
    },
  };
}
