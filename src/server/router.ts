import type { IncomingMessage, ServerResponse } from 'node:http';
import { answerCors, type OriginAllowed } from './cors.js';
import { HttpError, type Handler } from './http.js';
import type { RequestLogContext } from './request-log-context.js';

/** By method and path, as in "GET /files/*". A path that ends in * takes any last segment. */
export type Routes = Record<string, Handler>;

interface Path {
  pattern: string;
  api: boolean;
  handlers: Map<string, Handler>;
}

export type Router = (
  request: IncomingMessage,
  response: ServerResponse,
  visit: RequestLogContext,
) => void | Promise<void>;

/** Other origins reach only the `api` routes: the demo's pages hold its password. */
export function createRouter(api: Routes, others: Routes, originAllowed: OriginAllowed): Router {
  const paths = new Map<string, Path>();
  for (const [route, handler] of Object.entries({ ...api, ...others })) {
    const [method = '', pattern = ''] = route.split(' ');
    const path = paths.get(pattern) ?? { pattern, api: route in api, handlers: new Map<string, Handler>() };
    path.handlers.set(method, handler);
    paths.set(pattern, path);
  }
  // Nearly every request has this one, and handlers only read it.
  const graphqlUrl = new URL('http://localhost/graphql');

  return (request, response, visit) => {
    const url = request.url === '/graphql' ? graphqlUrl : URL.parse(request.url ?? '', 'http://localhost');
    if (!url) throw new HttpError(400, 'BAD_REQUEST', "The request's path is malformed.");
    const path = paths.get(url.pathname) ?? paths.get(url.pathname.replace(/[^/]+$/, '*'));
    if (!path) throw new HttpError(404, 'NOT_FOUND', 'No such route. The API is at /graphql.');
    visit.route = path.pattern;
    if (path.api && answerCors(originAllowed, request, response)) return;
    const handler = path.handlers.get(request.method === 'HEAD' ? 'GET' : String(request.method));
    if (handler) return handler(request, response, url, visit);
    const methods = [...path.handlers.keys()].sort().join(', ');
    response.setHeader('allow', methods);
    throw new HttpError(405, 'BAD_REQUEST', `This route takes ${methods}.`);
  };
}
