import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { isUnavailable } from '../../database/unavailable.js';
import { ApiError } from '../../errors.js';
import { formatError, maskedError } from '../format-error.js';
import { HttpError } from '../http.js';
import type { Log } from '../log.js';

/** Ends a subscription with the GraphQL errors from its validation, guards or execution. */
export class SubscriptionEndedError extends Error {
  constructor(readonly errors: readonly GraphQLError[]) {
    super('The subscription has ended.');
  }
}

export const isOutage = (error: unknown): boolean =>
  error instanceof SubscriptionEndedError
    ? error.errors.some(({ originalError }) => isUnavailable(originalError))
    : isUnavailable(error);

/**
 * Formats an error as it would be over HTTP, where Apollo Server adds a default code before
 * `formatError` runs.
 */
export function formatSocketError(log: Log, error: GraphQLError): GraphQLFormattedError {
  const extensions = { code: 'INTERNAL_SERVER_ERROR', ...error.extensions };
  return formatError(log)({ ...error.toJSON(), extensions }, error);
}

/** Converts what a subscription threw into the errors of its final message. */
export function toTerminalErrors(log: Log, error: unknown): GraphQLFormattedError[] {
  if (error instanceof SubscriptionEndedError)
    return error.errors.map((each) => formatSocketError(log, each));
  if (error instanceof GraphQLError) return [formatSocketError(log, error)];
  if (error instanceof ApiError) return [{ message: error.message, extensions: error.extensions }];
  if (error instanceof HttpError) return [error.toJSON()];
  return [maskedError(log, error)];
}
