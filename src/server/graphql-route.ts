import type { IncomingMessage } from 'node:http';
import { HeaderMap, type ApolloServer, type HTTPGraphQLResponse } from '@apollo/server';
import { OperationTypeNode } from 'graphql';
import type { Runtime } from '../services/runtime.js';
import { contextFor } from './credentials.js';
import { bearerToken, HttpError, readBody, send, type Handler } from './http.js';
import type { ServedContext } from './plugin.js';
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
function withinTime(
  { visit, deadline }: ServedContext,
  seconds: number,
  work: Promise<HTTPGraphQLResponse>,
): Promise<HTTPGraphQLResponse> {
  return new Promise((resolve, reject) => {
    function expire(): void {
      if (visit.operation === OperationTypeNode.MUTATION) return;
      const message = `The query took more than ${seconds} s. Ask for smaller pages or fewer fields.`;
      reject(new HttpError(504, 'TIMEOUT', message, { limit: 'QUERY_TIME', max: seconds }));
    }
    const timer = setTimeout(expire, seconds * 1000);
    work.then((result) => {
      clearTimeout(timer);
      if (Date.now() > deadline) expire();
      resolve(result);
    }, reject);
  });
}

export const graphqlRoute =
  (apollo: ApolloServer<ServedContext>, runtime: Runtime, limits: Limits): Handler =>
  async (request, response, url, visit) => {
    const body = await readJson(request, limits);
    const context: ServedContext = Object.assign(
      await contextFor(runtime, bearerToken(request), visit.client),
      {
        visit,
        deadline: Date.now() + limits.querySeconds * 1000,
      },
    );
    visit.identify(context.caller?.principal.id ?? null);

    const work = apollo.executeHTTPGraphQLRequest({
      httpGraphQLRequest: {
        method: request.method ?? 'GET',
        headers: headersFor(request),
        search: url.search,
        body,
      },
      context: () => Promise.resolve(context),
    });
    const result = await withinTime(context, limits.querySeconds, work);
    if (result.body.kind !== 'complete') throw new Error('graphql 16 has no incremental delivery.');
    send(response, result.status ?? 200, result.body.string, Object.fromEntries(result.headers));
  };
