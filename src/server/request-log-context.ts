import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { BlockList } from 'node:net';
import type { GraphQLFormattedError, OperationTypeNode } from 'graphql';
import { clientOf } from './client-address.js';

const REQUEST_ID = /^[\w.:=+/-]{1,128}$/;
/** An answer can hold an error for every field. */
const MAX_ERROR_IDS = 10;

/** What the log and the metrics learn of a request. Of the client's own text, it holds the request ID alone. */
export class RequestLogContext {
  readonly started = performance.now();
  readonly requestId: string;
  readonly client: string;
  /** The pattern that the path matched. */
  route = 'unknown';
  callerId: string | undefined;
  operation: OperationTypeNode | undefined;
  fields: readonly string[] | undefined;
  codes: string[] | undefined;
  errorIds: string[] | undefined;
  limit: string | undefined;
  /** It may throw, to turn the caller away. */
  onIdentified: ((callerId: string | null) => void) | undefined;

  constructor(request: IncomingMessage, trustedProxies: BlockList | undefined) {
    const given = request.headers['x-request-id'];
    this.requestId = typeof given === 'string' && REQUEST_ID.test(given) ? given : randomUUID();
    this.client = clientOf(request, trustedProxies);
  }

  /** A route says this as soon as it has looked the token up. */
  identify(callerId: string | null): void {
    this.callerId = callerId ?? undefined;
    this.onIdentified?.(callerId);
  }

  note(errors: readonly GraphQLFormattedError[]): void {
    for (const { extensions: { code, limit, errorId } = {} } of errors) {
      if (typeof code === 'string' && !this.codes?.includes(code)) (this.codes ??= []).push(code);
      if (typeof limit === 'string') this.limit = limit;
      if (typeof errorId === 'string' && (this.errorIds ??= []).length < MAX_ERROR_IDS)
        this.errorIds.push(errorId);
    }
  }
}
