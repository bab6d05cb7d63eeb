import type { GraphQLSchema } from 'graphql';
import type { Matrix } from '../../permissions/matrix.js';
import { send, type Handler } from '../http.js';
import { assetRoutes } from './assets.js';
import { graphiqlPage, type DemoSignIn } from './graphiql.js';
import { LINK_PAGES } from './links.js';
import { matrixPage } from './matrix.js';
import { pageRoute } from './page.js';

export type { DemoSignIn };

export interface PageOptions {
  matrix: Matrix;
  schema: GraphQLSchema;
  demo: DemoSignIn | undefined;
}

export const pageRoutes = ({ matrix, schema, demo }: PageOptions): Record<string, Handler> => ({
  'GET /': (_request, response) => {
    send(response, 302, '', { location: '/graphiql' });
  },
  'GET /graphiql': pageRoute(graphiqlPage(demo)),
  'GET /matrix': pageRoute(matrixPage(matrix, schema)),
  ...Object.fromEntries(Object.entries(LINK_PAGES).map(([path, page]) => [`GET ${path}`, pageRoute(page)])),
  ...assetRoutes(),
});
