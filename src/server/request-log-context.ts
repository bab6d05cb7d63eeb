import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { BlockList } from 'node:net';
import type { GraphQLFormattedError, OperationTypeNode } from 'graphql';
import { clientAddress } from './client-address.js';

const REQUEST_ID = /^[\w.:=+/-]{1,128}$/;
/** A response can hold an error for every field, so the logged IDs are capped. */
const MAX_ERROR_IDS = 10;

/**
 * What the log and the metrics record about a request. The request ID is the only client-supplied
 * text in it.
 */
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
  /** Called by `setCaller`. It may throw to reject the request. */
  onIdentified: ((callerId: string | null) => void) | undefined;

  constructor(request: IncomingMessage, trustedProxies: BlockList | undefined) {
    const header = request.headers['x-request-id'];
    this.requestId = typeof header === 'string' && REQUEST_ID.test(header) ? header : randomUUID();
    this.client = clientAddress(request, trustedProxies);
  }

  /** A route calls this as soon as it has looked up the token. */
  setCaller(callerId: string | null): void {
    this.callerId = callerId ?? undefined;
    this.onIdentified?.(callerId);
  }

  recordErrors(errors: readonly GraphQLFormattedError[]): void {
    for (const { extensions: { code, limit, errorId } = {} } of errors) {
      if (typeof code === 'string' && !this.codes?.includes(code)) (this.codes ??= []).push(code);
      if (typeof limit === 'string') this.limit = limit;
      if (typeof errorId === 'string' && (this.errorIds ??= []).length < MAX_ERROR_IDS)
        this.errorIds.push(errorId);
    }
  }
}
