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
import { bearer, READING } from '../../support/api-tokens.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { runSql } from '../../support/databases.js';
import { cursorNow } from '../../support/feed.js';
import { requestJob } from '../../support/files.js';
import { nodeForTest } from '../../support/nodes.js';
import { connect, openSocket } from '../../support/sockets.js';
import { spyForTest } from '../../support/spies.js';
import { trialForFile, trialForTest } from '../../support/trial.js';
import { eventually } from '../../support/waiting.js';
import { workerForTest } from '../../support/workers.js';

// Writes go to `strict`, which checks access all the time. `quiet` learns of them by notifications alone.
const api = buildSchema(loadMatrix());
const strict = await trialForFile({
  api,
  worker: false,
  socketLimits: { recheckMs: 50, subscriptions: 2, connectionsPerAccount: 2 },
});
const { databaseUrl } = strict;
const quiet = await trialForFile({ api, databaseUrl, worker: false, socketLimits: { recheckMs: 2 ** 30 } });
const manager = strict.as('study-data-manager');
const { environmentId, visit } = await casebookMaker(strict);
const [one, two] = [await visit('started'), await visit('started')];

let reading = 100;
const save = ({ formId }) => manager.must('formSave', { formId, values: values({ SYSBP: `${++reading}` }) });
const FORMS = `subscription ($environmentId: ID!, $after: String, $participantId: ID, $formId: ID) {
  formChanged(environmentId: $environmentId, after: $after, participantId: $participantId, formId: $formId) {
    cursor form { id items { oid value } }
  }
}`;
const watchForms = async (connection, more = {}) =>
  connection.subscribe(FORMS, { environmentId, after: await cursorNow(manager, environmentId), ...more });
const formIds = (events) => events.map(({ form }) => form.id);
const endOf = async ({ ended }) =>
  (await ended).map(({ message, extensions }) => ({ message, ...extensions }));
const user = (username) => `(SELECT id FROM users WHERE username = '${username}')`;

const nodeWith = (socketLimits) => trialForTest({ api, databaseUrl, worker: false, socketLimits });

describe('across two nodes', () => {
  test('a form that changes on one node arrives on the other, as it then stands', async () => {
    const connection = connect(quiet.as('site-crc'));
    const all = await watchForms(connection);
    const narrowed = [
      await watchForms(connection, { participantId: two.participantId }),
      await watchForms(connection, { formId: two.formId }),
    ];
    await save(one);
    const [{ form, cursor }] = await all.first(1);
    expect(form.items).toContainEqual({ oid: 'SYSBP', value: `${reading}` });
    await save(two);
    expect(formIds(await all.first(2))).toEqual([one.formId, two.formId]);
    const resumed = await watchForms(connect(quiet.as('site-crc')), { after: cursor });
    for (const each of [...narrowed, resumed]) expect(formIds(await each.first(1))).toEqual([two.formId]);
  });

  test('without a cursor it starts now', async () => {
    await save(one);
    const rounds = spyForTest(FeedLoaders.prototype, 'after');
    const forms = connect(quiet.as('site-crc')).subscribe(FORMS, { environmentId });
    await eventually(() => expect(rounds).toHaveBeenCalled());
    await save(two);
    expect(formIds(await forms.first(1))).toEqual([two.formId]);
  });

  test('a query arrives when it is raised and when it is closed, and a refused field spares the rest', async () => {
    const queries = connect(quiet.as('site-monitor')).subscribe(
      `subscription ($environmentId: ID!, $after: String) { dataQueryChanged(environmentId: $environmentId, after: $after) {
        dataQuery { id status participant { contact { firstName } } } } }`,
      { environmentId, after: await cursorNow(manager, environmentId) },
    );
    const { dataQuery } = await manager.must(
      'dataQueryOpen',
      { formId: one.formId, text: 'Why?' },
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
    const ask = (username) => requestJob(strict.as(username), 'dataQueriesDownload', { environmentId });
    const [jobId, othersId] = [await ask('site-monitor'), await ask('study-monitor')];
    const connection = connect(quiet.as('site-monitor'));
    const JOBS = 'subscription ($jobId: ID) { jobChanged(jobId: $jobId) { id status file { url } } }';
    const [named, all] = [connection.subscribe(JOBS, { jobId }), connection.subscribe(JOBS)];
    for (const each of [named, all])
      expect(await each.first(1)).toEqual([{ id: jobId, status: 'QUEUED', file: null }]);
    expect(await endOf(connection.subscribe(JOBS, { jobId: othersId }))).toMatchObject([
      { code: 'NOT_FOUND' },
    ]);
    const laterId = await ask('site-monitor');
    expect((await all.first(2))[1].id).toBe(laterId);

    await workerForTest(strict);
    expect(await named.ended).toBe('complete');
    const done = { id: jobId, status: 'SUCCEEDED', file: { url: expect.any(String) } };
    expect(named.events().at(-1)).toEqual(done);
    await eventually(() => expect(all.events()).toContainEqual(done));
    expect(all.events().map(({ id }) => id)).not.toContain(othersId);
  });

  test('what happens while a node cannot listen arrives once it can', async () => {
    const forms = await watchForms(connect(quiet.as('site-crc')));
    await save(one);
    await forms.first(1);
    const name = new URL(databaseUrl).pathname.slice(1);
    // A database cannot close itself to new connections.
    const allow = (allowed) =>
      runSql(inject('postgresUrl'), `ALTER DATABASE ${name} ALLOW_CONNECTIONS ${allowed}`);
    await allow(false);
    try {
      const ended = await strict.sql(`SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = 'trialgate listener'`);
      expect(ended.length).toBeGreaterThan(0);
      await strict.asOperator(async (tx) =>
        writeValues(tx, await tx.loaders.require('Form', two.formId), [{ oid: 'DIABP', value: '75' }]),
      );
      await numberChanges(strict.runtime.db);
    } finally {
      await allow(true);
    }
    expect(formIds(await forms.first(2))).toEqual([one.formId, two.formId]);
  });
});

describe('access', () => {
  test('shield refuses `subscribe` itself', async () => {
    const opened = await createSourceEventStream({
      schema: api.schema,
      document: parse(FORMS),
      variableValues: { environmentId },
      contextValue: new Context(strict.runtime, null),
    });
    expect(opened.errors).toMatchObject([{ extensions: { code: 'UNAUTHENTICATED' } }]);
    expect(await endOf(await watchForms(connect(quiet.as('admin'))))).toMatchObject([
      { code: 'FORBIDDEN', action: 'EVENT_VIEW', reason: 'NO_ROLE' },
    ]);
    const elsewhere = await watchForms(connect(quiet.as('other-site-crc')), { formId: one.formId });
    expect(await endOf(elsewhere)).toEqual([{ code: 'NOT_FOUND', message: 'No such Form.' }]);
  });

  test.each([
    ['role', 'site-viewer', 'DELETE FROM role_assignments WHERE user_id =', 'NOT_FOUND'],
    ['session', 'study-viewer', 'DELETE FROM sessions WHERE user_id =', 'UNAUTHENTICATED'],
    ['account', 'coder', 'UPDATE users SET active = FALSE WHERE id =', 'UNAUTHENTICATED'],
  ])(
    'revoking the %s ends the stream at the next event, and without one',
    async (_what, username, revoke, code) => {
      const [idle, busy] = [connect(strict.as(username)), connect(quiet.as(username))];
      const streams = [await watchForms(idle), await watchForms(busy)];
      await save(one);
      for (const stream of streams) await stream.first(1);
      await strict.sql(`${revoke} ${user(username)}`);
      expect(await endOf(streams[0])).toMatchObject([{ code }]);
      await save(one);
      expect(await endOf(streams[1])).toMatchObject([{ code }]);
      expect(streams.map(({ results }) => results.length)).toEqual([1, 1]);
      if (code === 'UNAUTHENTICATED') await eventually(() => expect(idle.closedWith).toBe(4403));
    },
  );

  test('an event that was found before access narrowed is decided again before it is sent', async () => {
    const after = await cursorNow(manager, environmentId);
    await save(one);
    const elsewhere = (await strict.as('other-site-crc').participant('102-001')).form('VITALS').id;
    await manager.must('annotationAdd', { formId: elsewhere, text: 'Noted' });
    const { after: find } = FeedLoaders.prototype;
    spyForTest(FeedLoaders.prototype, 'after').mockImplementationOnce(async function (...args) {
      const found = await find.apply(this, args);
      expect(found.changes).toHaveLength(2);
      await strict.sql(`DELETE FROM role_assignments WHERE user_id = ${user('two-sites')}
        AND role_id IN (SELECT id FROM roles WHERE name = 'site-crc')`);
      return found;
    });
    const forms = await watchForms(connect(quiet.as('two-sites')), { after });
    expect(formIds(await forms.first(1))).toEqual([elsewhere]);
  });

  test('an open subscription does not keep a session from going idle', async () => {
    const forms = await watchForms(connect(strict.as('pharmacist')));
    await strict.as('pharmacist').token;
    const own = `WHERE user_id = ${user('pharmacist')}`;
    const seen = await strict.sql(
      `UPDATE sessions SET last_seen_at = now() - interval '59 minutes' ${own} RETURNING last_seen_at`,
    );
    await save(one);
    await forms.first(1);
    expect(await strict.sql(`SELECT last_seen_at FROM sessions ${own}`)).toEqual(seen);
  });

  test('a socket needs a token, in its first message or its header, and an origin that is allowed', async () => {
    for (const client of [undefined, { token: 'unknown' }]) {
      const { signIn, closed } = await openSocket(quiet);
      await signIn(client);
      expect(await closed).toBe(4403);
    }
    const headers = { authorization: `Bearer ${await manager.token}` };
    const { signIn, messages } = await openSocket(quiet, { headers, origin: quiet.url });
    await signIn();
    expect(messages).toEqual([{ type: 'connection_ack' }]);
    for (const origin of ['https://example.org', 'null'])
      await expect(openSocket(quiet, { headers, origin })).rejects.toThrow('403');
  });
});

describe('an API token', () => {
  test('hears of its own sites alone, until it is revoked', async () => {
    const { sites } = await strict.as('site-crc').environment('sites { id }');
    const client = await bearer(manager, READING, { siteIds: [sites[0].id] });
    const connection = connect(client);
    const forms = await watchForms(connection);
    const elsewhere = (await manager.participant('102-001')).form('VITALS').id;
    await strict.asOperator(async (tx) =>
      writeValues(tx, await tx.loaders.require('Form', elsewhere), [{ oid: 'NOTES', value: 'Far' }]),
    );
    await save(one);
    expect(formIds(await forms.first(1))).toEqual([one.formId]);

    await manager.must('apiTokenRevoke', { apiTokenId: client.apiTokenId });
    await save(one);
    expect(await endOf(forms)).toMatchObject([{ code: 'UNAUTHENTICATED' }]);
    expect(forms.results).toHaveLength(1);
    await eventually(() => expect(connection.closedWith).toBe(4403));
  });

  test.each([
    ['formChanged', 'PARTICIPANT_VIEW'],
    ['formChanged', 'FORM_READ'],
    ['dataQueryChanged', 'EVENT_VIEW'],
  ])('is refused %s without %s, and not left to hear nothing', async (name, action) => {
    const actions = [...READING, 'QUERY_VIEW'].filter((each) => each !== action);
    const client = await bearer(manager, actions);
    const stream = connect({ ...client, url: quiet.url }).subscribe(
      `subscription { ${name}(environmentId: "${environmentId}") { at } }`,
    );
    expect(await endOf(stream)).toMatchObject([{ code: 'FORBIDDEN', action, reason: 'TOKEN_LACKS_ACTION' }]);
  });

  test("follows its own jobs, and not its owner's", async () => {
    const owner = strict.as('site-data-manager');
    const client = await bearer(owner, [...READING, 'QUERY_VIEW', 'QUERY_DOWNLOAD']);
    const ask = (who) => requestJob(who, 'dataQueriesDownload', { environmentId });
    const [ownersId, ownId] = [await ask(owner), await ask(client)];
    const connection = connect(client);
    const JOBS = 'subscription ($jobId: ID) { jobChanged(jobId: $jobId) { id } }';
    expect(await connection.subscribe(JOBS).first(1)).toEqual([{ id: ownId }]);
    expect(await endOf(connection.subscribe(JOBS, { jobId: ownersId }))).toMatchObject([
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
    const [error] = await endOf(connect(quiet.as('site-crc')).subscribe(query));
    expect(error).toEqual({ code, message: expect.stringContaining(cause), ...details });
  });

  test.each(['subscription { jobChanged { id } }', FORMS])(
    'subscription %# is sent on to a socket when it comes by POST',
    async (query) => {
      expect((await manager.request(query, { environmentId })).errors).toEqual([
        { message: expect.stringContaining('WebSocket'), extensions: { code: 'BAD_USER_INPUT' } },
      ]);
    },
  );

  test("a fault of ours is masked, in an event and at a stream's end, and an outage loses nothing", async () => {
    const forms = await watchForms(connect(strict.as('site-crc')));
    const masked = {
      message: 'Something went wrong on the server.',
      extensions: { code: 'INTERNAL_SERVER_ERROR' },
    };
    const reads = spyForTest(FormLoaders.prototype, 'byId');
    const note = () => manager.must('annotationAdd', { formId: one.formId, text: 'Noted' });
    const decisions = spyForTest(FeedLoaders.prototype, 'at');
    decisions.mockRejectedValueOnce(new Error('Connection terminated unexpectedly'));
    await save(one);
    expect(formIds(await forms.first(1))).toEqual([one.formId]);

    decisions.mockImplementationOnce(function (...args) {
      reads.mockRejectedValueOnce(new Error('It quotes a value.'));
      return this.at(...args);
    });
    await note();
    await forms.first(2);
    expect(forms.results[1]).toMatchObject({ data: { formChanged: { form: null } }, errors: [masked] });
    spyForTest(FeedLoaders.prototype, 'after').mockRejectedValue(new Error('It quotes a value.'));
    const [last] = await forms.ended;
    expect(last).toMatchObject(masked);
    expect(strict.logged.join()).toContain(last.extensions.errorId);
    expect(strict.logged.join()).not.toContain('quotes');
  });
});

describe('limits', () => {
  test('on the subscriptions of a connection, and the connections of an account', async () => {
    const client = strict.as('site-investigator');
    const connection = connect(client);
    const [first, second, third] = [
      await watchForms(connection),
      await watchForms(connection),
      await watchForms(connection),
    ];
    expect(await endOf(third)).toEqual([
      { code: 'BAD_USER_INPUT', message: 'A connection may have 2 subscriptions.' },
    ]);
    first.unsubscribe();
    const fourth = await watchForms(connection);
    await save(one);
    for (const each of [second, fourth]) await each.first(1);

    await (await openSocket(strict)).signIn(client);
    const { signIn, closed } = await openSocket(strict);
    await signIn(client);
    expect(await closed).toBe(1013);
  });

  test("on the rate of an address's sockets, unless their tokens are good", async () => {
    const node = await nodeForTest(strict, {}, { limits: { anonymousRate: 2 } });
    for (const client of [manager, manager, manager, { token: 'unknown' }, { token: 'unknown' }])
      await (await openSocket(node)).signIn(client);
    await expect(openSocket(node)).rejects.toThrow('429');
  });

  test("on the rate of an account's sockets and subscriptions, which its requests share", async () => {
    const node = await nodeForTest(strict, {}, { limits: { rate: 2 } });
    const client = node.as('site-crc');
    await client.query('{ viewer { __typename } }');
    expect(await endOf(await watchForms(connect(client)))).toMatchObject([
      { code: 'RATE_LIMITED', limit: 'RATE', max: 2 },
    ]);
    const { signIn, closed } = await openSocket(node);
    await signIn(client);
    expect(await closed).toBe(1013);
  });

  test('on the time that an event may take', async () => {
    const node = await nodeForTest(strict, {}, { limits: { querySeconds: -1 } });
    expect(await endOf(await watchForms(connect(node.as('site-crc'))))).toMatchObject([{ code: 'TIMEOUT' }]);
  });

  test('on the size and number of messages, and a malformed one closes its own socket only', async () => {
    const node = await nodeWith({ subscriptions: 2 });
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

  test('on the time to authenticate, after which the place is free again', async () => {
    const node = await nodeWith({ authenticateMs: 100, connections: 1 });
    expect(await (await openSocket(node)).closed).toBe(4408);
    await eventually(() => openSocket(node));
  });

  test('on the sockets of a node, and a shutdown closes them', async () => {
    const node = await nodeWith({ connections: 1 });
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
    const node = await nodeWith({ ...limits, connections: 1, subscriptions: 1000 });
    const { socket, send, signIn } = await openSocket(node);
    await signIn(manager);
    socket.pause();
    socket.on('error', () => {});
    // Its place is free again.
    await eventually(() => {
      for (let count = 0; count < 20; count++) provoke(send);
      return openSocket(node);
    });
  });
});

test('a request that only offers an upgrade, as for HTTP/2, is served over HTTP/1.1', async () => {
  const headers = { connection: 'Upgrade', upgrade: 'h2c', 'content-type': 'application/json' };
  const sent = request(`${quiet.url}/graphql`, { method: 'POST', headers, agent: false });
  sent.end(JSON.stringify({ query: '{ __typename }', variables: { padding: 'x'.repeat(200_000) } }));
  const [response] = await once(sent, 'response');
  expect(await json(response)).toEqual({ data: { __typename: 'Query' } });
});
