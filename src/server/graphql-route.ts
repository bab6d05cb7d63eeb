import type { IncomingMessage } from 'node:http';
import { HeaderMap, type ApolloServer } from '@apollo/server';
import { OperationTypeNode } from 'graphql';
import type { Runtime } from '../services/core/runtime.js';
import { contextFor } from './credentials.js';
import { bearerToken, HttpError, readBody, send, type Handler } from './http.js';
import type { ServedContext } from './plugin.js';
import type { RequestLogContext } from './request-log-context.js';
import type { Limits } from './settings.js';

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

function toHeaderMap({ headers }: IncomingMessage): HeaderMap {
  const map = new HeaderMap();
  for (const [name, value] of Object.entries(headers)) if (value !== undefined) map.set(name, String(value));
  return map;
}

/** The timer ends a wait. Work that never yields to it is ended by the context's deadline. */
function withinTime<T>(
  visit: RequestLogContext,
  seconds: number,
  work: (deadline: number) => Promise<T>,
): Promise<T> {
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

/** Authenticates the caller, and then gives the request to Apollo Server. */
export function graphqlRoute(apollo: ApolloServer<ServedContext>, runtime: Runtime, limits: Limits): Handler {
  return async (request, response, url, visit) => {
    const body = await readJson(request, limits);
    const context = await contextFor(runtime, bearerToken(request), visit.client);
    visit.identify(context.caller?.principal.id ?? null);

    const method = request.method ?? 'GET';
    const httpGraphQLRequest = { method, headers: toHeaderMap(request), search: url.search, body };
    const answer = await withinTime(visit, limits.querySeconds, (deadline) =>
      apollo.executeHTTPGraphQLRequest({
        httpGraphQLRequest,
        context: () => Promise.resolve(Object.assign(context, { visit, deadline })),
      }),
    );
    if (answer.body.kind !== 'complete') throw new Error('graphql 16 has no incremental delivery.');
    send(response, answer.status ?? 200, answer.body.string, Object.fromEntries(answer.headers));
  };
}
