import type { IncomingMessage, ServerResponse } from 'node:http';
import { handleCors, type OriginCheck } from './cors.js';
import { HttpError, type Handler } from './http.js';
import type { RequestLogContext } from './request-log-context.js';

/** Handlers by method and path, such as "GET /files/*". A final * matches any last segment. */
export type Routes = Record<string, Handler>;

interface PathRoutes {
  pattern: string;
  api: boolean;
  handlers: Map<string, Handler>;
}

export type Router = (
  request: IncomingMessage,
  response: ServerResponse,
  logContext: RequestLogContext,
) => void | Promise<void>;

/**
 * Only the `api` routes allow cross-origin requests, because the demo's pages show its password.
 */
export function createRouter(api: Routes, others: Routes, originAllowed: OriginCheck): Router {
  const paths = new Map<string, PathRoutes>();
  for (const [route, handler] of Object.entries({ ...api, ...others })) {
    const [method = '', pattern = ''] = route.split(' ');
    const path = paths.get(pattern) ?? { pattern, api: route in api, handlers: new Map<string, Handler>() };
    path.handlers.set(method, handler);
    paths.set(pattern, path);
  }
  // Nearly every request is for this URL, so it is parsed once. Handlers never modify it.
  const graphqlUrl = new URL('http://localhost/graphql');

  return (request, response, logContext) => {
    const url = request.url === '/graphql' ? graphqlUrl : URL.parse(request.url ?? '', 'http://localhost');
    if (!url) throw new HttpError(400, 'BAD_REQUEST', "The request's path is malformed.");
    const path = paths.get(url.pathname) ?? paths.get(url.pathname.replace(/[^/]+$/, '*'));
    if (!path) throw new HttpError(404, 'NOT_FOUND', 'No such route. The API is at /graphql.');
    logContext.route = path.pattern;
    if (path.api && handleCors(originAllowed, request, response)) return;
    const handler = path.handlers.get(request.method === 'HEAD' ? 'GET' : String(request.method));
    if (handler) return handler(request, response, url, logContext);
    const methods = [...path.handlers.keys()].sort().join(', ');
    response.setHeader('allow', methods);
    throw new HttpError(405, 'BAD_REQUEST', `This route takes ${methods}.`);
  };
}
