import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { GraphQLFormattedError } from 'graphql';
import type { RequestLogContext } from './request-log-context.js';

export type Handler = (
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
  logContext: RequestLogContext,
) => void | Promise<void>;

/** An error that is sent as the whole HTTP response, with its own status. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly details: Readonly<Record<string, unknown>> = {},
  ) {
    super(message);
  }

  toJSON(): GraphQLFormattedError {
    return { message: this.message, extensions: { code: this.code, ...this.details } };
  }
}

export function send(
  response: ServerResponse,
  status: number,
  body: string | Buffer,
  headers: OutgoingHttpHeaders,
): void {
  // Given a string, Node would copy it once to measure it and again to prepend the headers.
  const bytes = typeof body === 'string' ? Buffer.from(body) : body;
  response.writeHead(status, {
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    'content-length': bytes.length,
    ...headers,
  });
  response.end(bytes);
}

export function sendJson(
  response: ServerResponse,
  status: number,
  body: object,
  headers: OutgoingHttpHeaders = {},
): void {
  send(response, status, JSON.stringify(body), {
    'content-type': 'application/json; charset=utf-8',
    ...headers,
  });
}

export const errorHeaders = ({ status, details: { retryAfter } }: HttpError): Record<string, string> => ({
  ...(status === 401 && { 'www-authenticate': 'Bearer' }),
  ...(status === 408 && { connection: 'close' }),
  ...(typeof retryAfter === 'number' && { 'retry-after': String(retryAfter) }),
});

export function sendError(response: ServerResponse, error: HttpError): void {
  sendJson(response, error.status, { errors: [error] }, errorHeaders(error));
}

const bodyTooLargeError = (max: number): HttpError =>
  new HttpError(413, 'BAD_REQUEST', `The request's body is larger than ${max / 2 ** 20} MiB.`, {
    limit: 'BODY',
    max,
  });

export const clientTimeoutError = (seconds: number): HttpError =>
  new HttpError(408, 'TIMEOUT', `The request did not arrive within ${seconds} s.`, {
    limit: 'CLIENT_TIME',
    max: seconds,
  });

/**
 * Streams a request's body. Throws a 413 at once if Content-Length exceeds `maxBytes`, and
 * otherwise when the bytes received do.
 */
export function streamBody(request: IncomingMessage, maxBytes: number): AsyncIterable<Buffer> {
  if (Number(request.headers['content-length']) > maxBytes) throw bodyTooLargeError(maxBytes);
  return (async function* () {
    let size = 0;
    // The socket must stay open after an error, or the client never receives the response.
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > maxBytes) throw bodyTooLargeError(maxBytes);
      yield chunk;
    }
  })();
}

/**
 * Buffers a small body, which must fit in `maxBytes` and arrive within `seconds`. It uses events
 * because they are faster than an async iterator.
 */
export function readBody(request: IncomingMessage, maxBytes: number, seconds: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers['content-length']) > maxBytes) throw bodyTooLargeError(maxBytes);
    const chunks: Buffer[] = [];
    let size = 0;
    const timer = setTimeout(() => {
      fail(clientTimeoutError(seconds));
    }, seconds * 1000);
    function fail(error: Error): void {
      clearTimeout(timer);
      request.off('data', onData);
      reject(error);
    }
    function onData(chunk: Buffer): void {
      if ((size += chunk.length) > maxBytes) fail(bodyTooLargeError(maxBytes));
      else chunks.push(chunk);
    }
    request.on('data', onData).on('error', fail);
    request.on('end', () => {
      clearTimeout(timer);
      resolve(Buffer.concat(chunks));
    });
  });
}

export const parseBearerToken = (authorization: unknown): string | undefined =>
  typeof authorization === 'string' ? /^Bearer +(\S+)$/i.exec(authorization)?.[1] : undefined;

export const bearerToken = (request: IncomingMessage): string | undefined =>
  parseBearerToken(request.headers.authorization);
