import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { GraphQLFormattedError } from 'graphql';
import type { RequestLogContext } from './request-log-context.js';

export type Handler = (
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
  visit: RequestLogContext,
) => void | Promise<void>;

/** A request that is turned away before it reaches GraphQL. */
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
  // Node would copy a text to measure it, and again to put the headers in front.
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

const tooLarge = (max: number): HttpError =>
  new HttpError(413, 'BAD_REQUEST', `The request's body is larger than ${max / 2 ** 20} MiB.`, {
    limit: 'BODY',
    max,
  });

export const tooSlow = (seconds: number): HttpError =>
  new HttpError(408, 'TIMEOUT', `The request did not arrive within ${seconds} s.`, {
    limit: 'CLIENT_TIME',
    max: seconds,
  });

/** A body that is declared too large is refused at once, and any other as soon as it has grown so. */
export function streamBody(request: IncomingMessage, maxBytes: number): AsyncIterable<Buffer> {
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
  return (async function* () {
    let size = 0;
    // The socket must outlive a refusal, or the client never reads it.
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > maxBytes) throw tooLarge(maxBytes);
      yield chunk;
    }
  })();
}

/** The same for a small body, which must arrive whole within `seconds`. Events cost less than an iterator. */
export function readBody(request: IncomingMessage, maxBytes: number, seconds: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
    const chunks: Buffer[] = [];
    let size = 0;
    const timer = setTimeout(() => {
      fail(tooSlow(seconds));
    }, seconds * 1000);
    function fail(error: Error): void {
      clearTimeout(timer);
      request.off('data', take);
      reject(error);
    }
    function take(chunk: Buffer): void {
      if ((size += chunk.length) > maxBytes) fail(tooLarge(maxBytes));
      else chunks.push(chunk);
    }
    request.on('data', take).on('error', fail);
    request.on('end', () => {
      clearTimeout(timer);
      resolve(Buffer.concat(chunks));
    });
  });
}

export const tokenIn = (authorization: unknown): string | undefined =>
  typeof authorization === 'string' ? /^Bearer +(\S+)$/i.exec(authorization)?.[1] : undefined;

export const bearerToken = (request: IncomingMessage): string | undefined =>
  tokenIn(request.headers.authorization);
