import { pino, type Logger } from 'pino';
import { codeOf } from '../errors.js';
import { createStderrStream } from './log-stream.js';
import type { RequestLogContext } from './request-log-context.js';

export type Log = Logger;

export const createLog = (level = 'info'): Log => pino({ level, base: null }, createStderrStream());

/**
 * Logs a finished request. One with a server error is logged at error level, so that its request ID
 * appears even when info lines are off.
 */
export function logRequest(
  log: Log,
  logContext: RequestLogContext,
  method: string | undefined,
  status: number,
  ms: number,
): void {
  const { requestId, route, client, callerId, operation, fields, codes, limit, errorIds } = logContext;
  log[errorIds ? 'error' : 'info'](
    {
      requestId,
      method,
      route,
      status,
      ms: Math.round(ms * 10) / 10,
      client,
      callerId,
      operation,
      fields,
      codes,
      limit,
      errorIds,
    },
    'request',
  );
}

/**
 * Returns an error's name, code and stack frames for the log. The message is left out, because a
 * database's or a parser's can quote clinical values.
 */
export function withoutValues(error: unknown): object {
  if (!(error instanceof Error)) return { name: typeof error };
  const trace = error.stack?.replace(error.message, '') ?? '';
  return { name: error.name, code: codeOf(error), frames: trace.split(/\n\s+at /).slice(1) };
}
