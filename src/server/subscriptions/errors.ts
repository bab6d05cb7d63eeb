import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { isUnavailable } from '../../database/unavailable.js';
import { ApiError } from '../../errors.js';
import { formatError, maskedError } from '../format-error.js';
import { HttpError } from '../http.js';
import type { Log } from '../log.js';

/** Ends a subscription with the errors that reading, guarding or running it gave. */
export class Ended extends Error {
  constructor(readonly errors: readonly GraphQLError[]) {
    super('The subscription has ended.');
  }
}

export const isOutage = (error: unknown): boolean =>
  error instanceof Ended
    ? error.errors.some(({ originalError }) => isUnavailable(originalError))
    : isUnavailable(error);

/** An error as it would read over HTTP, where Apollo Server gives each a code before it is masked. */
export function shown(log: Log, error: GraphQLError): GraphQLFormattedError {
  const extensions = { code: 'INTERNAL_SERVER_ERROR', ...error.extensions };
  return formatError(log)({ ...error.toJSON(), extensions }, error);
}

export function lastWords(log: Log, error: unknown): GraphQLFormattedError[] {
  if (error instanceof Ended) return error.errors.map((each) => shown(log, each));
  if (error instanceof GraphQLError) return [shown(log, error)];
  if (error instanceof ApiError) return [{ message: error.message, extensions: error.extensions }];
  if (error instanceof HttpError) return [error.toJSON()];
  return [maskedError(log, error)];
}
