import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { delimiter, join } from 'node:path';
import { getIntrospectionQuery } from 'graphql';
import { auditServer } from 'graphql-http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as pages from '../../../public/api.js';
import { Client } from '../../support/client.js';
import { scratchFolder } from '../../support/command.js';
import { holdTable, nodeForTest } from '../../support/nodes.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const demo = await trialForFile({ databaseUrl: trial.databaseUrl, demo: true, worker: false });
const crc = trial.as('site-crc');
const post = (body, type = 'application/json') =>
  crc.fetch('/graphql', { method: 'POST', headers: { 'content-type': type }, body, duplex: 'half' });
const asJson = (query) => JSON.stringify({ query });

test.each(['/healthz', '/readyz'])('%s answers', async (path) => {
  expect(await (await trial.anonymous.fetch(path)).json()).toEqual({ status: 'ok' });
});

test('answers are never cached', async () => {
  expect((await post(asJson('{ viewer { user { id } } }'))).headers.get('cache-control')).toBe('no-store');
});

const deep = `{ node(id: "") { ... on Form { ${'event { forms { '.repeat(8)} id ${'} } '.repeat(8)} } } }`;

test.each([
  ['malformed JSON', () => post('{'), 400, 'not JSON'],
  ['Latin-1', () => post(Buffer.from(asJson('{ node(id: "é") { id } }'), 'latin1')), 400, 'UTF-8'],
  ['a form post', () => post('query={viewer}', 'application/x-www-form-urlencoded'), 415, 'application/json'],
  ['a large body', () => post(asJson(' '.repeat(3e6))), 413, '2 MiB'],
  ['a large body of unknown length', () => post(new Blob([' '.repeat(3e6)]).stream()), 413, '2 MiB'],
  ['a syntax error', () => post(asJson('{')), 400, 'Syntax Error'],
  ['an unknown field', () => post(asJson('{ secrets }')), 400, 'Cannot query field'],
  ['a missing variable', () => post(asJson('query ($id: ID!) { node(id: $id) { id } }')), 400, '$id'],
  ['too many tokens', () => post(asJson(`{ ${'__typename '.repeat(10_001)} }`)), 400, '10000 tokens'],
  ['too much depth', () => post(asJson(deep)), 400, 'depth limit'],
  [
    'a mutation by GET',
    () =>
      crc.fetch('/graphql?query=mutation{logout{__typename}}', {
        headers: { 'apollo-require-preflight': '1' },
      }),
    405,
    'GET requests',
  ],
  ['an unknown route', () => crc.fetch('/nowhere'), 404, 'No such route'],
  ['another method', () => crc.fetch('/graphql', { method: 'PUT' }), 405, 'GET, POST'],
])('%s is refused clearly', async (_name, send, status, message) => {
  const response = await send();
  const { errors } = await response.json();
  expect([response.status, errors[0].message]).toEqual([status, expect.stringContaining(message)]);
  expect(JSON.stringify(errors)).not.toContain('stacktrace');
});

test.each([
  ['subscription { jobChanged { id } }', 'subscription operation'],
  ['query ($null: Boolean = true) { __typename @skip(if: $null) }', 'must not be null'],
  ['query ($null: ID = "") { node(id: $null) { id } }', 'must not be null'],
  ['mutation ($null: ID = "") { eventLock(input: { eventId: $null }) { __typename } }', 'invalid value'],
])('%s is reported as a client error, not a server error', async (query, message) => {
  const [error] = (await crc.request(query, { null: null })).errors;
  expect([error.extensions, error.message]).toEqual([
    { code: 'BAD_USER_INPUT' },
    expect.stringContaining(message),
  ]);
});

test.each([500, 3300])('a document that is %i deep is refused for its depth', async (depth) => {
  const response = await post(asJson('{a'.repeat(depth) + '}'.repeat(depth)));
  expect([response.status, await response.text()]).toEqual([400, expect.stringContaining('depth limit')]);
});

test('introspection needs sign-in, except in the demo', async () => {
  for (const query of [
    getIntrospectionQuery(),
    '{ ...F } fragment F on Query { a: __type(name: "Form") { name } }',
  ]) {
    expect((await trial.anonymous.request(query)).errors[0].extensions.code).toBe('UNAUTHENTICATED');
    expect((await crc.request(query)).errors).toBeUndefined();
    expect((await demo.anonymous.request(query)).errors).toBeUndefined();
  }
});

test('the demo answers only under a loopback name', async () => {
  const status = (server, host) =>
    new Promise((resolve) =>
      get(`${server.url}/healthz`, { headers: { host } }, (response) =>
        resolve(response.resume().statusCode),
      ),
    );
  expect([
    await status(demo, 'localhost:4000'),
    await status(demo, 'rebound.example'),
    await status(trial, 'trial.example'),
  ]).toEqual([200, 403, 200]);
});

// The audit's requests with variables use introspection, so it needs access to the schema.
test.each([
  ['signed in', crc],
  ['in the demo', demo.anonymous],
])('the graphql-http audit finds no error, %s', async (_name, client) => {
  const results = await auditServer({ url: `${client.url}/graphql`, fetchFn: client.fetch.bind(client) });
  expect(results.filter(({ status }) => status === 'error').map(({ name }) => name)).toEqual([]);
  expect(results.filter(({ status }) => status === 'ok').length).toBeGreaterThanOrEqual(55);
});

describe('CORS', () => {
  const APP = 'https://app.example.org';
  const preflight = (node, path, origin) =>
    node.anonymous.fetch(path, {
      method: 'OPTIONS',
      headers: {
        origin,
        'access-control-request-method': 'POST',
        'access-control-request-headers': 'authorization',
      },
    });
  const allowedOrigin = (response) => response.headers.get('access-control-allow-origin');

  test('opens the API and its files to the listed origins, errors included', async () => {
    const node = await nodeForTest(trial, { TRIALGATE_CORS_ORIGINS: `${APP}/, http://localhost:5173` });
    for (const path of [
      '/graphql',
      '/files',
      '/files/any',
      '/imports',
      '/import-logs/any',
      '/queued-files/any',
    ]) {
      const response = await preflight(node, path, APP);
      expect([
        response.status,
        allowedOrigin(response),
        response.headers.get('access-control-allow-headers'),
      ]).toEqual([204, APP, 'authorization']);
    }
    const refused = await node.anonymous.fetch('/files/any', { headers: { origin: APP } });
    expect([refused.status, allowedOrigin(refused), refused.headers.get('vary')]).toEqual([
      401,
      APP,
      'Origin',
    ]);
    expect(refused.headers.get('access-control-expose-headers')).toContain('Content-Disposition');
    expect(allowedOrigin(await node.anonymous.post({ query: '{ __typename }' }, { origin: APP }))).toBe(APP);

    expect(allowedOrigin(await node.anonymous.fetch('/graphiql', { headers: { origin: APP } }))).toBeNull();
    for (const [server, origin] of [
      [node, `${APP}.evil.example`],
      [node, 'null'],
      [trial, APP],
    ]) {
      const response = await preflight(server, '/graphql', origin);
      expect([response.status, allowedOrigin(response)]).toEqual([403, null]);
      expect(allowedOrigin(await server.anonymous.post({ query: '{ __typename }' }, { origin }))).toBeNull();
    }
  });
});

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const byId = (sha256Hash) => ({ extensions: { persistedQuery: { version: 1, sha256Hash } } });
const dataOrError = ({ status, data, errors }) => data ?? [status, errors[0].extensions.code];

test('a query is known by its hash once it has been sent, and runs as whoever asks', async () => {
  const query = 'query Me { viewer { user { username } } }';
  const hashed = byId(sha256(query));
  const named = (username) => ({ viewer: { user: { username } } });
  expect(await crc.post(hashed)).toMatchObject({
    status: 200,
    errors: [{ message: 'PersistedQueryNotFound', extensions: { code: 'PERSISTED_QUERY_NOT_FOUND' } }],
  });
  expect(dataOrError(await crc.post({ ...hashed, query: '{ __typename }' }))).toEqual([400, 'BAD_REQUEST']);
  expect(dataOrError(await crc.post({ ...hashed, query }))).toEqual(named('site-crc'));
  const search = new URLSearchParams({ extensions: JSON.stringify(hashed.extensions) });
  const byGet = await trial
    .as('admin')
    .fetch(`/graphql?${search}`, { headers: { 'content-type': 'application/json' } });
  expect(dataOrError(await byGet.json())).toEqual(named('admin'));
});

describe('an allow-list of operations', () => {
  const ME = 'query Me { viewer { ...Name } } fragment Name on Viewer { user { username } }';
  function nodeWithManifests(...files) {
    const folder = scratchFolder();
    const paths = files.map((content, index) => {
      writeFileSync(join(folder, `${index}.json`), JSON.stringify(content));
      return join(folder, `${index}.json`);
    });
    return nodeForTest(trial, { TRIALGATE_OPERATIONS: paths.join(delimiter) });
  }

  test("takes Apollo's and Code Generator's files, and lets nothing else run", async () => {
    const node = await nodeWithManifests(
      {
        format: 'apollo-persisted-query-manifest',
        version: 1,
        operations: [{ id: sha256(ME), name: 'Me', type: 'query', body: ME }],
      },
      { abc123: 'query Type { __typename }' },
    );
    const client = node.as('site-crc');
    const me = { viewer: { user: { username: 'site-crc' } } };
    expect(dataOrError(await client.post(byId(sha256(ME))))).toEqual(me);
    expect(
      dataOrError(
        await client.post({ query: 'fragment Name on Viewer {user{username}}\nquery Me {viewer{...Name}}' }),
      ),
    ).toEqual(me);
    expect(dataOrError(await client.post(byId('abc123')))).toEqual({ __typename: 'Query' });

    const other = '{ viewer { user { id } } }';
    for (const body of [
      { query: other },
      { query: other, ...byId(sha256(other)) },
      { query: `${ME} query Other ${other}`, operationName: 'Other' },
      { query: '{ __type(name: "Form") { name } viewer { user { id } } }' },
    ])
      expect(dataOrError(await client.post(body))).toEqual([403, 'OPERATION_NOT_ALLOWED']);
    expect(dataOrError(await client.post(byId(sha256(other))))).toEqual([200, 'PERSISTED_QUERY_NOT_FOUND']);
    expect(dataOrError(await client.post({ query: other, ...byId('abc123') }))).toEqual({
      __typename: 'Query',
    });
    expect((await client.request(getIntrospectionQuery())).errors).toBeUndefined();
    expect(dataOrError(await node.anonymous.post({ query: getIntrospectionQuery() }))).toEqual([
      401,
      'UNAUTHENTICATED',
    ]);
  });

  test('leaves the built-in pages working', async () => {
    const node = await nodeWithManifests({});
    const realFetch = fetch;
    const codes = [];
    vi.stubGlobal('fetch', async (path, init) => {
      const response = await realFetch(new URL(path, node.url), init);
      codes.push((await response.clone().json()).errors?.[0].extensions.code);
      return response;
    });
    onTestFinished(() => vi.unstubAllGlobals());

    // Each call in the pages' scripts, with its own selection and type, and an input that is refused only later.
    const scripts = readdirSync('public').filter((name) => name.endsWith('.ts'));
    const source = scripts.map((name) => readFileSync(`public/${name}`, 'utf8')).join('\n');
    const calls = [
      ...source.matchAll(
        /(mutate|withPassword)\('(\w+)', (?:input|\{[^}]*\})(?:, '([^']*)')?(?:, '(\w+)')?\)/g,
      ),
    ];
    for (const [, by, name, selection, type] of calls)
      await pages.mutate(name, {}, selection, by === 'mutate' ? type : 'LinkPasswordInput').catch(() => {});
    await pages.logout('tg_none');
    expect(calls).not.toEqual([]);
    expect(calls).toHaveLength(source.match(/(mutate|withPassword)\(\s*'/g).length);
    expect(codes).toEqual([...calls.map(() => 'BAD_USER_INPUT'), 'UNAUTHENTICATED']);
  });

  test('stops the start if an operation in it cannot run', async () => {
    await expect(nodeWithManifests({ old: '{ gone }' })).rejects.toThrow(
      /Operation old in .*0\.json cannot run: Cannot query field "gone"/,
    );
  });
});

describe('monitoring', () => {
  const TOKEN = 'a-token-for-the-scraper';
  const logLines = (node) => node.logged.map((line) => JSON.parse(line));

  test('a request has an ID, which is in its answer and its line of the log', async () => {
    const node = await nodeForTest(trial);
    const idOf = async (given) =>
      (
        await node.as('site-crc').post({ query: '{ me: viewer { user { id } } }' }, { 'x-request-id': given })
      ).headers.get('x-request-id');
    expect([await idOf('trace-1'), await idOf('not "one"')]).toEqual([
      'trace-1',
      expect.stringMatching(/^[\da-f-]{36}$/),
    ]);
    const [{ id }] = await trial.sql(`SELECT id FROM users WHERE username = 'site-crc'`);
    expect(logLines(node)[0]).toEqual({
      level: 30,
      time: expect.any(Number),
      msg: 'request',
      requestId: 'trace-1',
      method: 'POST',
      route: '/graphql',
      status: 200,
      ms: expect.any(Number),
      client: '127.0.0.1',
      callerId: id,
      operation: 'query',
      fields: ['viewer'],
    });
  });

  test('nothing else that a client sends reaches the log or the metrics', async () => {
    const node = await nodeForTest(trial, { TRIALGATE_METRICS_TOKEN: TOKEN });
    const client = node.as('site-crc');
    const login = 'mutation planted($planted: LoginInput!) { planted: login(input: $planted) { token } }';
    await client.post({
      query: login,
      operationName: 'planted',
      variables: { planted: { username: 'planted', password: 'planted' } },
    });
    await client.post({ query: login, variables: { planted: 'planted' } });
    await client.post(
      { query: '{ planted(id: "planted") }' },
      { 'user-agent': 'planted', 'x-forwarded-for': 'planted' },
    );
    await client.post({ query: '{ "planted' });
    await client.post(byId('planted'));
    await client.fetch('/graphql?query={node(id:"planted"){id}}', {
      headers: { 'apollo-require-preflight': '1' },
    });
    await client.fetch('/planted');
    await client.fetch('/files/planted?name=planted');
    await new Client(node.url, 'tg_planted').fetch('/files/any');
    await client.post({ query: `{ ${'planted '.repeat(1000)} }` });
    const failing = vi.spyOn(trial.runtime.db, 'pipeline').mockRejectedValueOnce(new Error('planted'));
    onTestFinished(() => failing.mockRestore());
    const { errors, headers } = await client.post({ query: '{ __typename }' });

    const metrics = await (await new Client(node.url, TOKEN).fetch('/metrics')).text();
    expect(node.logged.join('') + metrics).not.toMatch(/planted|tg_|scraper/);
    expect(logLines(node).filter(({ msg }) => msg === 'request').length).toBeGreaterThanOrEqual(11);
    expect(logLines(node)).toContainEqual(
      expect.objectContaining({
        level: 50,
        requestId: headers.get('x-request-id'),
        errorIds: [errors[0].extensions.errorId],
      }),
    );
    expect(metrics.split('\n')).toEqual(
      expect.arrayContaining([
        'trialgate_request_duration_seconds_count{route="/graphql",operation="mutation",status="200"} 1',
        'trialgate_request_duration_seconds_count{route="/files/*",operation="none",status="404"} 1',
        'trialgate_errors_total{code="INTERNAL_SERVER_ERROR"} 1',
        'trialgate_limit_refusals_total{limit="REPEATS"} 1',
        'trialgate_requests_under_way 1',
      ]),
    );
    const statuses = [node.anonymous, client, trial.anonymous].map(
      async (each) => (await each.fetch('/metrics')).status,
    );
    expect(await Promise.all(statuses)).toEqual([401, 401, 404]);
  });

  test('a stop says that it is draining, and lets a request under way finish', async () => {
    const node = await nodeForTest(trial);
    const { release, waiting } = await holdTable(trial, 'participants');
    const inFlight = node.as('site-crc').environment('participants(first: 1) { nodes { label } }');
    await waiting(1);
    const stopped = node.stop();
    const ready = await node.anonymous.fetch('/readyz');
    expect([ready.status, await ready.json(), ready.headers.get('connection')]).toEqual([
      503,
      { status: 'draining' },
      'close',
    ]);
    await release();
    expect((await inFlight).participants.nodes).toHaveLength(1);
    await stopped;
    await expect(node.anonymous.fetch('/healthz')).rejects.toThrow();
  });
});
