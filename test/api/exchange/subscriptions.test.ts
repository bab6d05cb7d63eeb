import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { createSourceEventStream, parse } from 'graphql';
import { describe, expect, inject, test } from 'vitest';
import { FormLoaders } from '../../../src/loaders/casebooks/forms.js';
import { FeedLoaders } from '../../../src/loaders/exchange/feed.js';
import { loadMatrix } from '../../../src/permissions/matrix-file.js';
import { Context } from '../../../src/resolvers/core/context.js';
import { buildSchema } from '../../../src/resolvers/schema.js';
import { numberChanges } from '../../../src/services/feed/numbering.js';
import { writeValues } from '../../../src/services/forms/write-values.js';
import { createTokenClient, READ_ACTIONS } from '../../support/api-tokens.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { runSql } from '../../support/databases.js';
import { currentCursor } from '../../support/feed.js';
import { requestJob } from '../../support/files.js';
import { nodeForTest } from '../../support/nodes.js';
import { connect, openSocket } from '../../support/sockets.js';
import { spyForTest } from '../../support/spies.js';
import { trialForFile, trialForTest } from '../../support/trial.js';
import { eventually } from '../../support/waiting.js';
import { workerForTest } from '../../support/workers.js';

// Two nodes share a database. Writes go to `strictNode`, which rechecks access every 50 ms. `quietNode` never rechecks
// on a timer, so it learns of writes only through notifications.
const api = buildSchema(loadMatrix());
const strictNode = await trialForFile({
  api,
  worker: false,
  socketLimits: { recheckMs: 50, subscriptions: 2, connectionsPerAccount: 2 },
});
const { databaseUrl } = strictNode;
const quietNode = await trialForFile({
  api,
  databaseUrl,
  worker: false,
  socketLimits: { recheckMs: 2 ** 30 },
});
const manager = strictNode.as('study-data-manager');
const { environmentId, visit } = await casebookMaker(strictNode);
const visitA = await visit('started');
const visitB = await visit('started');

let sysbp = 100;
const save = ({ formId }) => manager.must('formSave', { formId, values: values({ SYSBP: `${++sysbp}` }) });
const FORMS = `subscription ($environmentId: ID!, $after: String, $participantId: ID, $formId: ID) {
  formChanged(environmentId: $environmentId, after: $after, participantId: $participantId, formId: $formId) {
    cursor form { id items { oid value } }
  }
}`;
const watchForms = async (connection, more = {}) =>
  connection.subscribe(FORMS, { environmentId, after: await currentCursor(manager, environmentId), ...more });
const formIds = (events) => events.map(({ form }) => form.id);
const finalErrors = async ({ ended }) =>
  (await ended).map(({ message, extensions }) => ({ message, ...extensions }));
const userIdSql = (username) => `(SELECT id FROM users WHERE username = '${username}')`;

const startNodeWithLimits = (socketLimits) => trialForTest({ api, databaseUrl, worker: false, socketLimits });

describe('across two nodes', () => {
  test('a form that changes on one node arrives on the other, with its current values', async () => {
    const connection = connect(quietNode.as('site-crc'));
    const all = await watchForms(connection);
    const narrowed = [
      await watchForms(connection, { participantId: visitB.participantId }),
      await watchForms(connection, { formId: visitB.formId }),
    ];
    await save(visitA);
    const [{ form, cursor }] = await all.first(1);
    expect(form.items).toContainEqual({ oid: 'SYSBP', value: `${sysbp}` });
    await save(visitB);
    expect(formIds(await all.first(2))).toEqual([visitA.formId, visitB.formId]);
    const resumed = await watchForms(connect(quietNode.as('site-crc')), { after: cursor });
    for (const each of [...narrowed, resumed]) expect(formIds(await each.first(1))).toEqual([visitB.formId]);
  });

  test('without a cursor a subscription starts at the current position', async () => {
    await save(visitA);
    const feedReads = spyForTest(FeedLoaders.prototype, 'after');
    const forms = connect(quietNode.as('site-crc')).subscribe(FORMS, { environmentId });
    await eventually(() => expect(feedReads).toHaveBeenCalled());
    await save(visitB);
    expect(formIds(await forms.first(1))).toEqual([visitB.formId]);
  });

  test('a query arrives when it is raised and when it is closed, and a denied field does not affect the others', async () => {
    const queries = connect(quietNode.as('site-monitor')).subscribe(
      `subscription ($environmentId: ID!, $after: String) { dataQueryChanged(environmentId: $environmentId, after: $after) {
        dataQuery { id status participant { contact { firstName } } } } }`,
      { environmentId, after: await currentCursor(manager, environmentId) },
    );
    const { dataQuery } = await manager.must(
      'dataQueryOpen',
      { formId: visitA.formId, text: 'Why?' },
      'dataQuery { id }',
    );
    await queries.first(1);
    await manager.must('dataQueryClose', { dataQueryId: dataQuery.id });
    expect(await queries.first(2)).toEqual(
      ['NEW', 'CLOSED'].map((status) => ({
        dataQuery: { ...dataQuery, status, participant: { contact: null } },
      })),
    );
    expect(queries.results[1].errors).toMatchObject([
      { extensions: { code: 'FORBIDDEN', action: 'CONTACT_MANAGE' } },
    ]);
  });

  test('a job is followed to its end, by its requester alone', async () => {
    const requestDownload = (username) =>
      requestJob(strictNode.as(username), 'dataQueriesDownload', { environmentId });
    const jobId = await requestDownload('site-monitor');
    const othersId = await requestDownload('study-monitor');
    const connection = connect(quietNode.as('site-monitor'));
    const JOBS = 'subscription ($jobId: ID) { jobChanged(jobId: $jobId) { id status file { url } } }';
    const named = connection.subscribe(JOBS, { jobId });
    const all = connection.subscribe(JOBS);
    for (const each of [named, all])
      expect(await each.first(1)).toEqual([{ id: jobId, status: 'QUEUED', file: null }]);
    expect(await finalErrors(connection.subscribe(JOBS, { jobId: othersId }))).toMatchObject([
      { code: 'NOT_FOUND' },
    ]);
    const laterId = await requestDownload('site-monitor');
    expect((await all.first(2))[1].id).toBe(laterId);

    await workerForTest(strictNode);
    expect(await named.ended).toBe('complete');
    const done = { id: jobId, status: 'SUCCEEDED', file: { url: expect.any(String) } };
    expect(named.events().at(-1)).toEqual(done);
    await eventually(() => expect(all.events()).toContainEqual(done));
    expect(all.events().map(({ id }) => id)).not.toContain(othersId);
  });

  test('what happens while a node cannot listen arrives once it can', async () => {
    const forms = await watchForms(connect(quietNode.as('site-crc')));
    await save(visitA);
    await forms.first(1);
    const name = new URL(databaseUrl).pathname.slice(1);
    // PostgreSQL does not let a session disallow connections to its own database.
    const allow = (allowed) =>
      runSql(inject('postgresUrl'), `ALTER DATABASE ${name} ALLOW_CONNECTIONS ${allowed}`);
    await allow(false);
    try {
      const ended = await strictNode.sql(`SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = 'trialgate listener'`);
      expect(ended.length).toBeGreaterThan(0);
      await strictNode.asOperator(async (tx) =>
        writeValues(tx, await tx.loaders.require('Form', visitB.formId), [{ oid: 'DIABP', value: '75' }]),
      );
      await numberChanges(strictNode.runtime.db);
    } finally {
      await allow(true);
    }
    expect(formIds(await forms.first(2))).toEqual([visitA.formId, visitB.formId]);
  });
});

describe('access', () => {
  test('shield refuses `subscribe` itself', async () => {
    const opened = await createSourceEventStream({
      schema: api.schema,
      document: parse(FORMS),
      variableValues: { environmentId },
      contextValue: new Context(strictNode.runtime, null),
    });
    expect(opened.errors).toMatchObject([{ extensions: { code: 'UNAUTHENTICATED' } }]);
    expect(await finalErrors(await watchForms(connect(quietNode.as('admin'))))).toMatchObject([
      { code: 'FORBIDDEN', action: 'EVENT_VIEW', reason: 'NO_ROLE' },
    ]);
    const elsewhere = await watchForms(connect(quietNode.as('other-site-crc')), { formId: visitA.formId });
    expect(await finalErrors(elsewhere)).toEqual([{ code: 'NOT_FOUND', message: 'No such Form.' }]);
  });

  test.each([
    ['role', 'site-viewer', 'DELETE FROM role_assignments WHERE user_id =', 'NOT_FOUND'],
    ['session', 'study-viewer', 'DELETE FROM sessions WHERE user_id =', 'UNAUTHENTICATED'],
    ['account', 'coder', 'UPDATE users SET active = FALSE WHERE id =', 'UNAUTHENTICATED'],
  ])(
    'revoking the %s ends the stream at the next event, and without one',
    async (_what, username, revoke, code) => {
      const idle = connect(strictNode.as(username));
      const busy = connect(quietNode.as(username));
      const streams = [await watchForms(idle), await watchForms(busy)];
      await save(visitA);
      for (const stream of streams) await stream.first(1);
      await strictNode.sql(`${revoke} ${userIdSql(username)}`);
      expect(await finalErrors(streams[0])).toMatchObject([{ code }]);
      await save(visitA);
      expect(await finalErrors(streams[1])).toMatchObject([{ code }]);
      expect(streams.map(({ results }) => results.length)).toEqual([1, 1]);
      if (code === 'UNAUTHENTICATED') await eventually(() => expect(idle.closedWith).toBe(4403));
    },
  );

  test('an event that was loaded before access was reduced is authorized again before it is sent', async () => {
    const after = await currentCursor(manager, environmentId);
    await save(visitA);
    const elsewhere = (await strictNode.as('other-site-crc').participant('102-001')).form('VITALS').id;
    await manager.must('annotationAdd', { formId: elsewhere, text: 'Noted' });
    const { after: find } = FeedLoaders.prototype;
    spyForTest(FeedLoaders.prototype, 'after').mockImplementationOnce(async function (...args) {
      const found = await find.apply(this, args);
      expect(found.changes).toHaveLength(2);
      await strictNode.sql(`DELETE FROM role_assignments WHERE user_id = ${userIdSql('two-sites')}
        AND role_id IN (SELECT id FROM roles WHERE name = 'site-crc')`);
      return found;
    });
    const forms = await watchForms(connect(quietNode.as('two-sites')), { after });
    expect(formIds(await forms.first(1))).toEqual([elsewhere]);
  });

  test('an open subscription does not keep a session from going idle', async () => {
    const forms = await watchForms(connect(strictNode.as('pharmacist')));
    await strictNode.as('pharmacist').token;
    const own = `WHERE user_id = ${userIdSql('pharmacist')}`;
    const seen = await strictNode.sql(
      `UPDATE sessions SET last_seen_at = now() - interval '59 minutes' ${own} RETURNING last_seen_at`,
    );
    await save(visitA);
    await forms.first(1);
    expect(await strictNode.sql(`SELECT last_seen_at FROM sessions ${own}`)).toEqual(seen);
  });

  test('a socket needs a token, in its first message or its header, and an origin that is allowed', async () => {
    for (const client of [undefined, { token: 'unknown' }]) {
      const { signIn, closed } = await openSocket(quietNode);
      await signIn(client);
      expect(await closed).toBe(4403);
    }
    const headers = { authorization: `Bearer ${await manager.token}` };
    const { signIn, messages } = await openSocket(quietNode, { headers, origin: quietNode.url });
    await signIn();
    expect(messages).toEqual([{ type: 'connection_ack' }]);
    for (const origin of ['https://example.org', 'null'])
      await expect(openSocket(quietNode, { headers, origin })).rejects.toThrow('403');
  });
});

describe('an API token', () => {
  test('receives changes from its own sites only, until it is revoked', async () => {
    const { sites } = await strictNode.as('site-crc').environment('sites { id }');
    const client = await createTokenClient(manager, READ_ACTIONS, { siteIds: [sites[0].id] });
    const connection = connect(client);
    const forms = await watchForms(connection);
    const elsewhere = (await manager.participant('102-001')).form('VITALS').id;
    await strictNode.asOperator(async (tx) =>
      writeValues(tx, await tx.loaders.require('Form', elsewhere), [{ oid: 'NOTES', value: 'Far' }]),
    );
    await save(visitA);
    expect(formIds(await forms.first(1))).toEqual([visitA.formId]);

    await manager.must('apiTokenRevoke', { apiTokenId: client.apiTokenId });
    await save(visitA);
    expect(await finalErrors(forms)).toMatchObject([{ code: 'UNAUTHENTICATED' }]);
    expect(forms.results).toHaveLength(1);
    await eventually(() => expect(connection.closedWith).toBe(4403));
  });

  test.each([
    ['formChanged', 'PARTICIPANT_VIEW'],
    ['formChanged', 'FORM_READ'],
    ['dataQueryChanged', 'EVENT_VIEW'],
  ])('is refused %s without %s, instead of getting an empty stream', async (name, action) => {
    const actions = [...READ_ACTIONS, 'QUERY_VIEW'].filter((each) => each !== action);
    const client = await createTokenClient(manager, actions);
    const stream = connect({ ...client, url: quietNode.url }).subscribe(
      `subscription { ${name}(environmentId: "${environmentId}") { at } }`,
    );
    expect(await finalErrors(stream)).toMatchObject([
      { code: 'FORBIDDEN', action, reason: 'TOKEN_LACKS_ACTION' },
    ]);
  });

  test("follows its own jobs, and not its owner's", async () => {
    const owner = strictNode.as('site-data-manager');
    const client = await createTokenClient(owner, [...READ_ACTIONS, 'QUERY_VIEW', 'QUERY_DOWNLOAD']);
    const requestDownload = (who) => requestJob(who, 'dataQueriesDownload', { environmentId });
    const ownersId = await requestDownload(owner);
    const ownId = await requestDownload(client);
    const connection = connect(client);
    const JOBS = 'subscription ($jobId: ID) { jobChanged(jobId: $jobId) { id } }';
    expect(await connection.subscribe(JOBS).first(1)).toEqual([{ id: ownId }]);
    expect(await finalErrors(connection.subscribe(JOBS, { jobId: ownersId }))).toMatchObject([
      { code: 'NOT_FOUND' },
    ]);
  });
});

describe('errors', () => {
  test.each([
    ['{ viewer { __typename } }', 'BAD_USER_INPUT', 'Send a query by POST'],
    ['mutation { logout { __typename } }', 'BAD_USER_INPUT', 'Send a mutation by POST'],
    ['subscription {', 'GRAPHQL_PARSE_FAILED', 'Syntax Error'],
    ['subscription { nothing }', 'GRAPHQL_VALIDATION_FAILED', 'nothing'],
    [
      'subscription A { jobChanged { id } } subscription B { jobChanged { id } }',
      'BAD_USER_INPUT',
      'operationName',
    ],
    [FORMS, 'BAD_USER_INPUT', '$environmentId'],
    [
      FORMS.replace('items { oid value }', `${'event { forms { '.repeat(9)} id ${'} }'.repeat(9)}`),
      'GRAPHQL_VALIDATION_FAILED',
      'depth',
      { limit: 'DEPTH', max: 15 },
    ],
    [
      `subscription { formChanged(environmentId: "${environmentId}", after: "x") { at } }`,
      'BAD_USER_INPUT',
      'cursor',
    ],
  ])('request %# is refused with its cause', async (query, code, cause, details = {}) => {
    const [error] = await finalErrors(connect(quietNode.as('site-crc')).subscribe(query));
    expect(error).toEqual({ code, message: expect.stringContaining(cause), ...details });
  });

  test.each(['subscription { jobChanged { id } }', FORMS])(
    'subscription %# sent by POST gets an error that says to use a WebSocket',
    async (query) => {
      expect((await manager.request(query, { environmentId })).errors).toEqual([
        { message: expect.stringContaining('WebSocket'), extensions: { code: 'BAD_USER_INPUT' } },
      ]);
    },
  );

  test("an internal error is masked, in an event and at a stream's end, and an outage loses nothing", async () => {
    const forms = await watchForms(connect(strictNode.as('site-crc')));
    const masked = {
      message: 'Something went wrong on the server.',
      extensions: { code: 'INTERNAL_SERVER_ERROR' },
    };
    const reads = spyForTest(FormLoaders.prototype, 'byId');
    const annotate = () => manager.must('annotationAdd', { formId: visitA.formId, text: 'Noted' });
    const decisions = spyForTest(FeedLoaders.prototype, 'at');
    decisions.mockRejectedValueOnce(new Error('Connection terminated unexpectedly'));
    await save(visitA);
    expect(formIds(await forms.first(1))).toEqual([visitA.formId]);

    decisions.mockImplementationOnce(function (...args) {
      reads.mockRejectedValueOnce(new Error('It quotes a value.'));
      return this.at(...args);
    });
    await annotate();
    await forms.first(2);
    expect(forms.results[1]).toMatchObject({ data: { formChanged: { form: null } }, errors: [masked] });
    spyForTest(FeedLoaders.prototype, 'after').mockRejectedValue(new Error('It quotes a value.'));
    const [last] = await forms.ended;
    expect(last).toMatchObject(masked);
    expect(strictNode.logged.join()).toContain(last.extensions.errorId);
    expect(strictNode.logged.join()).not.toContain('quotes');
  });
});

describe('limits', () => {
  test('on the subscriptions of a connection, and the connections of an account', async () => {
    const client = strictNode.as('site-investigator');
    const connection = connect(client);
    const first = await watchForms(connection);
    const second = await watchForms(connection);
    const third = await watchForms(connection);
    expect(await finalErrors(third)).toEqual([
      { code: 'BAD_USER_INPUT', message: 'A connection may have 2 subscriptions.' },
    ]);
    first.unsubscribe();
    const fourth = await watchForms(connection);
    await save(visitA);
    for (const each of [second, fourth]) await each.first(1);

    await (await openSocket(strictNode)).signIn(client);
    const { signIn, closed } = await openSocket(strictNode);
    await signIn(client);
    expect(await closed).toBe(1013);
  });

  test("on the rate of an address's sockets, unless their tokens are good", async () => {
    const node = await nodeForTest(strictNode, {}, { limits: { anonymousRate: 2 } });
    for (const client of [manager, manager, manager, { token: 'unknown' }, { token: 'unknown' }])
      await (await openSocket(node)).signIn(client);
    await expect(openSocket(node)).rejects.toThrow('429');
  });

  test("on the rate of an account's sockets and subscriptions, which its requests share", async () => {
    const node = await nodeForTest(strictNode, {}, { limits: { rate: 2 } });
    const client = node.as('site-crc');
    await client.query('{ viewer { __typename } }');
    expect(await finalErrors(await watchForms(connect(client)))).toMatchObject([
      { code: 'RATE_LIMITED', limit: 'RATE', max: 2 },
    ]);
    const { signIn, closed } = await openSocket(node);
    await signIn(client);
    expect(await closed).toBe(1013);
  });

  test('on the time that an event may take', async () => {
    const node = await nodeForTest(strictNode, {}, { limits: { querySeconds: -1 } });
    expect(await finalErrors(await watchForms(connect(node.as('site-crc'))))).toMatchObject([
      { code: 'TIMEOUT' },
    ]);
  });

  test('on the size and number of messages, and a malformed one closes its own socket only', async () => {
    const node = await startNodeWithLimits({ subscriptions: 2 });
    const subscribe = (id) => ({
      id,
      type: 'subscribe',
      payload: { query: 'subscription { jobChanged { id } }' },
    });
    for (const [messages, code] of [
      [[{ type: 'ping', payload: { text: 'x'.repeat(2 ** 16) } }], 1009],
      [Array.from({ length: 400 }, (_each, index) => subscribe(`${index}`)), 1008],
      [[subscribe('é'.repeat(200)), subscribe('é'.repeat(200))], 4409],
      [[{ type: 'unknown' }], 4400],
    ]) {
      const { signIn, send, closed } = await openSocket(node);
      await signIn(manager);
      messages.forEach(send);
      expect(await closed).toBe(code);
    }
  });

  test('on the time to authenticate, after which the connection slot is freed', async () => {
    const node = await startNodeWithLimits({ authenticateMs: 100, connections: 1 });
    expect(await (await openSocket(node)).closed).toBe(4408);
    await eventually(() => openSocket(node));
  });

  test('on the sockets of a node, and a shutdown closes them', async () => {
    const node = await startNodeWithLimits({ connections: 1 });
    const { send, signIn, closed } = await openSocket(node);
    await signIn(manager);
    send({ id: '1', type: 'subscribe', payload: { query: FORMS, variables: { environmentId } } });
    await expect(openSocket(node)).rejects.toThrow('503');
    await node.stop();
    expect(await closed).toBe(1001);
  });

  test.each([
    ['answers no ping', { pingMs: 50 }, () => {}],
    [
      'lets its backlog grow',
      { backlogBytes: 2 ** 16 },
      (send) => send({ type: 'ping', payload: { text: 'x'.repeat(60_000) } }),
    ],
  ])('a reader that %s is cut off', async (_what, limits, provoke) => {
    const node = await startNodeWithLimits({ ...limits, connections: 1, subscriptions: 1000 });
    const { socket, send, signIn } = await openSocket(node);
    await signIn(manager);
    socket.pause();
    socket.on('error', () => {});
    // A new socket opens only once the slow reader has been disconnected.
    await eventually(() => {
      for (let count = 0; count < 20; count++) provoke(send);
      return openSocket(node);
    });
  });
});

test('a request that only offers an upgrade, as for HTTP/2, is served over HTTP/1.1', async () => {
  const headers = { connection: 'Upgrade', upgrade: 'h2c', 'content-type': 'application/json' };
  const sent = request(`${quietNode.url}/graphql`, { method: 'POST', headers, agent: false });
  sent.end(JSON.stringify({ query: '{ __typename }', variables: { padding: 'x'.repeat(200_000) } }));
  const [response] = await once(sent, 'response');
  expect(await json(response)).toEqual({ data: { __typename: 'Query' } });
});
