import { pino, type Logger } from 'pino';
import { codeOf } from '../errors.js';
import { standardError } from './log-stream.js';
import type { RequestLogContext } from './request-log-context.js';

export type Log = Logger;

export const createLog = (level = 'info'): Log => pino({ level, base: null }, standardError());

/** A fault of the server's makes it an error, so that its request ID is logged at every level. */
export function logRequest(
  log: Log,
  visit: RequestLogContext,
  method: string | undefined,
  status: number,
  ms: number,
): void {
  const { requestId, route, client, callerId, operation, fields, codes, limit, errorIds } = visit;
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

/** An error's kind and origin. Its message is left out, because a database's or a parser's can quote clinical values. */
export function withoutValues(error: unknown): object {
  if (!(error instanceof Error)) return { name: typeof error };
  const trace = error.stack?.replace(error.message, '') ?? '';
  return { name: error.name, code: codeOf(error), frames: trace.split(/\n\s+at /).slice(1) };
}
