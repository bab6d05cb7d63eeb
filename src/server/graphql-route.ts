import type { IncomingMessage } from 'node:http';
import { HeaderMap, type ApolloServer } from '@apollo/server';
import { OperationTypeNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Context } from '../resolvers/context.js';
import type { Runtime } from '../services/runtime.js';
import { contextFor } from './credentials.js';
import { bearerToken, HttpError, readBody, send, type Handler } from './http.js';
import type { ServedContext } from './plugin.js';
import type { Ran, ShortWay } from './short-way.js';
import type { Limits } from './settings.js';
import type { Visit } from './visit.js';

const MAX_ACCEPT_HEADERS = 100;

// Fatal, so that text in another encoding is refused instead of stored with replacement characters.
const utf8 = new TextDecoder('utf-8', { fatal: true });

async function readJson(request: IncomingMessage, { bodyMib, clientSeconds }: Limits): Promise<unknown> {
  if (request.method !== 'POST') return undefined;
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new HttpError(415, 'BAD_REQUEST', 'Send the request as "Content-Type: application/json".');
  }
  const body = await readBody(request, bodyMib * 2 ** 20, clientSeconds);
  try {
    return JSON.parse(utf8.decode(body));
  } catch {
    throw new HttpError(400, 'BAD_REQUEST', "The request's body is not JSON in UTF-8.");
  }
}

const GET_HEADERS = ['content-type', 'apollo-require-preflight', 'x-apollo-operation-name'];

/** Only those that Apollo and the plugin read, since parsing them is much of Apollo's time. */
function headersFor({ method, headers }: IncomingMessage): HeaderMap {
  const map = new HeaderMap();
  if (headers.accept !== undefined && headers.accept !== '*/*') map.set('accept', headers.accept);
  const key = headers['idempotency-key'];
  if (key !== undefined) map.set('idempotency-key', String(key));
  // Its content type has shown that no form sent it.
  if (method === 'POST') return map.set('apollo-require-preflight', 'true');
  for (const name of GET_HEADERS) if (name in headers) map.set(name, String(headers[name]));
  return map;
}

/** The timer ends a wait. Work that never yields to it is ended by the context's deadline. */
function withinTime<T>(visit: Visit, seconds: number, work: (deadline: number) => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    function expire(): void {
      if (visit.operation === OperationTypeNode.MUTATION) return;
      const message = `The query took more than ${seconds} s. Ask for smaller pages or fewer fields.`;
      reject(new HttpError(504, 'TIMEOUT', message, { limit: 'QUERY_TIME', max: seconds }));
    }
    const deadline = Date.now() + seconds * 1000;
    const timer = setTimeout(expire, seconds * 1000);
    work(deadline)
      .finally(() => {
        clearTimeout(timer);
      })
      .then((result) => {
        if (Date.now() > deadline) expire();
        resolve(result);
      }, reject);
  });
}

export function graphqlRoute(
  apollo: ApolloServer<ServedContext>,
  shortWay: ShortWay,
  runtime: Runtime,
  limits: Limits,
): Handler {
  /** What Apollo answered to each Accept header. */
  const contentTypes = new LRUCache<string, string>({ max: MAX_ACCEPT_HEADERS });

  async function identify(token: string | undefined, visit: Visit): Promise<Context> {
    const context = await contextFor(runtime, token, visit.client, {
      onResumed: (resumed) => {
        if (token) shortWay.remember(token, resumed);
      },
    });
    visit.identify(context.caller?.principal.id ?? null);
    return context;
  }

  async function goShortWay(token: string, body: unknown, visit: Visit): Promise<Ran | undefined> {
    try {
      return await withinTime(visit, limits.querySeconds, (deadline) =>
        shortWay.run(token, body, visit, deadline),
      );
    } catch (error) {
      // The token may have ended, and must not go on starting reads that never get as far as saying so.
      shortWay.remember(token, null);
      throw error;
    }
  }

  return async (request, response, url, visit) => {
    const body = await readJson(request, limits);
    const [token, accept] = [bearerToken(request), request.headers.accept ?? ''];
    const contentType = contentTypes.get(accept);
    const mayBeShort = token && contentType && !('idempotency-key' in request.headers);
    const ran = mayBeShort ? await goShortWay(token, body, visit) : undefined;
    if (ran && !ran.result.errors) {
      send(response, 200, JSON.stringify(ran.result), { 'content-type': contentType });
      return;
    }

    const context = ran?.context ?? (await identify(token, visit));
    const httpGraphQLRequest = {
      method: request.method ?? 'GET',
      headers: headersFor(request),
      search: url.search,
      body,
    };
    const answer = await withinTime(visit, limits.querySeconds, (deadline) =>
      apollo.executeHTTPGraphQLRequest({
        httpGraphQLRequest,
        context: () => Promise.resolve(Object.assign(context, { visit, deadline, ran })),
      }),
    );
    if (answer.body.kind !== 'complete') throw new Error('graphql 16 has no incremental delivery.');
    const { status = 200, headers } = answer;
    if (status === 200 && !contentType) contentTypes.set(accept, headers.get('content-type'));
    send(response, status, answer.body.string, Object.fromEntries(headers));
  };
}
