import { randomUUID } from 'node:crypto';
import { unwrapResolverError } from '@apollo/server/errors';
import { GraphQLError, isValueNode, type GraphQLFormattedError } from 'graphql';
import { isUnavailable } from '../database/unavailable.js';
import { ApiError, type ErrorCode } from '../errors.js';
import { HttpError } from './http.js';
import { withoutValues, type Log } from './log.js';

/** What a client is told about a fault of ours. The log has the rest under the same id. */
function masked(log: Log, error: unknown): HttpError {
  const errorId = randomUUID();
  log.error({ errorId, error: withoutValues(error) }, 'request failed');
  return isUnavailable(error)
    ? new HttpError(503, 'UNAVAILABLE', 'The database is unavailable or busy. Try again.', { errorId })
    : new HttpError(500, 'INTERNAL_SERVER_ERROR', 'Something went wrong on the server.', { errorId });
}

export const maskedError = (log: Log, error: unknown): GraphQLFormattedError => masked(log, error).toJSON();

const STATUSES: Record<ErrorCode, number> = {
  BAD_USER_INPUT: 400,
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  IDEMPOTENCY_KEY_REUSED: 422,
  TIMEOUT: 504,
};

/** For an error that is the whole answer. */
export function asHttpError(log: Log, error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (!(error instanceof ApiError)) return masked(log, error);
  const { code, ...details } = error.extensions;
  return new HttpError(STATUSES[code], code, error.message, details);
}

// Without a path it is about the syntax, the fields or the variables. A bad argument has one, and points at its value.
const isAboutRequest = (cause: unknown, { path }: GraphQLFormattedError): boolean =>
  cause instanceof GraphQLError && (!path || cause.nodes?.some(isValueNode) === true);

function requestError(formatted: GraphQLFormattedError): GraphQLFormattedError {
  // Apollo gives this code to whatever graphql finds only while executing.
  return formatted.extensions?.code === 'INTERNAL_SERVER_ERROR'
    ? { ...formatted, extensions: { code: 'BAD_USER_INPUT' } }
    : formatted;
}

export const formatError =
  (log: Log) =>
  (formatted: GraphQLFormattedError, error: unknown): GraphQLFormattedError => {
    const cause = unwrapResolverError(error);
    if (cause instanceof ApiError) return formatted;
    if (isAboutRequest(cause, formatted)) return requestError(formatted);
    return { ...formatted, ...maskedError(log, cause) };
  };
