import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll } from 'vitest';

export const CHANGES = `query ($id: ID!, $after: String, $first: Int, $kinds: [ChangeKind!]) {
  node(id: $id) { ... on Environment {
    changes(after: $after, first: $first, kinds: $kinds) { nodes { kind recordId participantId } endCursor hasNextPage }
  } }
}`;

export const currentCursor = async (client, environmentId) =>
  (await client.node(environmentId, 'changeCursor')).changeCursor;

/**
 * Returns a function that polls the change feed. Each call returns the IDs of the records changed since the last
 * call.
 */
export async function createPoller(client, id, more = {}) {
  let after = await currentCursor(client, id);
  return async () => {
    const ids = [];
    for (let page; page?.hasNextPage !== false; after = page.endCursor) {
      page = (await client.query(CHANGES, { id, after, ...more })).node.changes;
      ids.push(...page.nodes.map(({ recordId }) => recordId));
    }
    return ids;
  };
}

/**
 * Starts a webhook receiver on loopback for a test file. It responds with 204, unless `answers` has a handler for the
 * path.
 */
export async function receiverForFile() {
  const requests = [];
  const answers = new Map();
  const server = createServer(async (request, response) => {
    const { url: path, headers } = request;
    requests.push({ path, headers, body: await text(request) });
    if (answers.has(path)) answers.get(path)(response);
    else response.writeHead(204).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => server.close().closeAllConnections());
  const at = (path) => requests.filter((request) => request.path === path);
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    answers,
    at,
    heardAt: (path) =>
      at(path).flatMap(({ body }) => JSON.parse(body).data.changes.map(({ recordId }) => recordId)),
  };
}
