import { createServer } from 'node:http';
import library from 'postgraphile';
import { printUrl, settingsFor } from '../settings.js';

const handler = library.postgraphile(process.env.DATABASE_URL, 'peer', {
  pgSettings: (request) => settingsFor(request.headers.authorization),
  simpleCollections: 'only',
  disableDefaultMutations: true,
  disableQueryLog: true,
  legacyRelations: 'omit',
});
await handler.getGraphQLSchema();
const server = createServer(handler).listen(0, '127.0.0.1', () => printUrl(server));
