import { connect } from 'node:net';
import { setImmediate as nextTick, setTimeout as sleep } from 'node:timers/promises';
import { buildSchema } from 'graphql';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { OperationGate } from '../../../src/server/operations/gate.js';
import { DEFAULT_LIMITS } from '../../../src/server/settings.js';
import { casebookMaker } from '../../support/casebooks.js';
import { Client } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { holdTable, nodeForTest } from '../../support/nodes.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const { environmentId, siteIds } = await casebookMaker(trial);
const crc = trial.as('site-crc');
const repeatJoined = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');
const PING = { query: '{ __typename }' };
const statusAndError = ({ status, errors }) => [status, errors?.[0].extensions];

describe('a document', () => {
  // Each level doubles the one below.
  const doublingFragments = (levels, leaf) =>
    `{ ...F0 } ${repeatJoined(levels, (n) => `fragment F${n} on Query { ...F${n + 1} ...F${n + 1} }`)} fragment F${levels} on Query { ${leaf} }`;

  test.each([
    ['TOKENS', 10_000, `{ ${'a '.repeat(10_001)} }`, 'GRAPHQL_PARSE_FAILED'],
    ['DEPTH', 15, '{a'.repeat(16) + '}'.repeat(16)],
    ['DEPTH', 15, `{ ...F0 } ${repeatJoined(16, (n) => `fragment F${n} on Query { a { ...F${n + 1} } }`)}`],
    ['ALIASES', 2000, `{ ${repeatJoined(2001, (n) => `a${n}: __typename`)} }`],
    ['ALIASES', 2000, doublingFragments(11, 'a: __typename')],
    ['FIELDS', 20_000, doublingFragments(200, '__typename')],
    ['FIELDS', 20_000, doublingFragments(200, '__schema { types { name } }').replace('...F0', '__typename')],
    ['REPEATS', 100_000, `{ ${'__typename '.repeat(9000)} }`],
    ['REPEATS', 100_000, `{ ${`viewer { ${'__typename '.repeat(90)} } `.repeat(90)} }`],
    ['REPEATS', 100_000, `{ ${`node(id: "${'x'.repeat(5000)}") { id } `.repeat(200)} }`],
    [
      'COST',
      10_000_000,
      `{ ${repeatJoined(100, (n) => `a${n}: __schema { ...S }`)} } fragment S on __Schema { types { fields { args { ${repeatJoined(10, (n) => `a${n}: name`)} } } } }`,
    ],
  ])(
    'beyond %s is refused before it is validated or run',
    async (limit, max, query, code = 'GRAPHQL_VALIDATION_FAILED') => {
      expect(statusAndError(await crc.post({ query }))).toEqual([400, { code, limit, max }]);
    },
  );

  test('whose fragments form a cycle is refused', async () => {
    const { errors } = await crc.post({
      query: '{ ...A } fragment A on Query { ...B } fragment B on Query { ...A }',
    });
    expect(errors[0].message).toContain('Cannot spread fragment "A" within itself');
  });

  test('for the largest page of whole casebooks is accepted', async () => {
    const { data } = await trial.as('study-data-manager')
      .request(`{ studies { environments { participants(first: 1000) { edges { cursor node {
      id label status allowedActions site { id name }
      casebook { events { id status definition { id name } forms {
        id status version allowedActions
        dataQueries { id status entries { text } }
        items { oid row label dataType value withheld allowedActions }
      } } } } } } } } }`);
    expect(JSON.stringify(data)).toContain('SYSBP');
  });

  test('of a front end with many small fragments on one record is accepted', async () => {
    const parts = repeatJoined(60, (n) => `fragment F${n} on Viewer { __typename user { __typename id } }`);
    expect(
      (await crc.post({ query: `{ viewer { ${repeatJoined(60, (n) => `...F${n}`)} } } ${parts}` })).errors,
    ).toBeUndefined();
  });

  test('is refused without a hint of the schema, until the caller has signed in', async () => {
    for (const body of [
      { query: '{ viewr { __typename } }' },
      {
        query: 'mutation ($i: LoginInput!) { login(input: $i) { token } }',
        variables: { i: { username: '', password: '', cod: '' } },
      },
    ]) {
      expect((await crc.post(body)).errors[0].message).toContain('Did you mean');
      expect((await trial.anonymous.post(body)).errors[0].message).toMatch(
        /^(?!.*Did you mean).*(Cannot query|not defined)/,
      );
    }
  });
});

test("a WebSocket's request is read under the same limits and allow-list", () => {
  const { readOperation } = new OperationGate(buildSchema('type Query { a: Query, b: Int }'), {
    limits: { ...DEFAULT_LIMITS, depth: 2 },
    operations: [{ id: 'listed', source: '{ b }', file: '' }],
  });
  const read = (query) => readOperation({ query }, { caller: {} });
  expect([
    read('{b}').kind,
    read('{ a { b } }')[0].extensions.code,
    read('{ a { a { b } } }')[0].extensions.limit,
  ]).toEqual(['Document', 'OPERATION_NOT_ALLOWED', 'DEPTH']);
});

test('cost counts a page size however it is given', async () => {
  const client = (await nodeForTest(trial, { TRIALGATE_MAX_COST: '1000' })).as('site-crc');
  const errorFor = async (declared, first, variables) => {
    const query = `query ${declared} { node(id: "${environmentId}") { ... on Environment { participants${first} { ...Page } } } }
      fragment Page on ParticipantConnection { totalCount nodes { id label } }`;
    return (await client.post({ query, variables })).errors?.[0].message ?? 'ok';
  };
  const refused = expect.stringContaining('costs 1204, and the limit is 1000');
  expect([
    await errorFor('', ''),
    await errorFor('', '(first: 100)'),
    await errorFor('($n: Int)', '(first: $n)', { n: 10 }),
    await errorFor('($n: Int)', '(first: $n)', { n: 100 }),
    await errorFor('($n: Int = 100)', '(first: $n)'),
    await errorFor('($n: Int = 100)', '(first: $n)', { n: null }),
    await errorFor('($n: Int)', '(first: $n)', { n: -1 }),
  ]).toEqual(['ok', refused, 'ok', refused, refused, 'ok', expect.stringContaining('between 0 and 1000')]);
});

describe('the time limit', () => {
  test('ends a query, which then reads nothing more', async () => {
    const node = await nodeForTest(trial, {}, { limits: { querySeconds: 0.2 } });
    const { release } = await holdTable(trial, 'participants');
    const pipelineSpy = vi.spyOn(trial.runtime.db, 'pipeline');
    onTestFinished(() => pipelineSpy.mockRestore());
    const query = '{ viewer { environments { participants { nodes { casebook { events { id } } } } } } }';
    expect(statusAndError(await node.as('site-crc').post({ query }))).toEqual([
      504,
      { code: 'TIMEOUT', limit: 'QUERY_TIME', max: 0.2 },
    ]);
    await release();
    await Promise.all(pipelineSpy.mock.results.map(({ value }) => value));
    await nextTick();
    expect(
      pipelineSpy.mock.calls.flat(2).filter((statement) => statement.text.includes('FROM events')),
    ).toEqual([]);
  });

  test('never ends a mutation, or its idle connection', async () => {
    const node = await nodeForTest(trial, {}, { limits: { querySeconds: 0.05, clientSeconds: 0.2 } });
    const { release, waiting } = await holdTable(trial, 'participants');
    const added = node
      .as('site-crc')
      .must('participantAdd', { siteId: siteIds[0], label: 'SLOW' }, 'participant { label site { id } }');
    await waiting(1);
    await sleep(300);
    await release();
    expect((await added).participant).toEqual({ label: 'SLOW', site: { id: siteIds[0] } });
  });

  test('ends the connection of a client that is slow to send', async () => {
    const node = await nodeForTest(trial, {}, { limits: { clientSeconds: 0.3 } });
    const head = async (path, username) =>
      `POST ${path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${await trial.as(username).token}\r\n` +
      'Content-Type: application/json\r\nContent-Length: 100000\r\n\r\n';
    async function sendSlowly(start, drip) {
      const socket = connect(new URL(node.url).port, '127.0.0.1');
      let answer = '';
      socket.on('data', (chunk) => (answer += chunk)).on('error', () => {});
      socket.write(start);
      const dripping = drip && setInterval(() => socket.write(drip), 50);
      await new Promise((resolve) => socket.on('close', resolve));
      clearInterval(dripping);
      return answer;
    }
    const late = expect.stringMatching(/^HTTP\/1.1 408.*"limit":"CLIENT_TIME"/s);
    expect(
      await Promise.all([
        sendSlowly('POST /graphql HTTP/1.1\r\nX-Slow: ', 'a'),
        sendSlowly(await head('/graphql', 'site-crc'), ' '),
        sendSlowly(await head(`/imports?environmentId=${environmentId}`, 'study-data-manager')),
      ]),
    ).toEqual([expect.stringMatching(/^HTTP\/1.1 408/), late, late]);
  });
});

describe('the rate limit', () => {
  const statuses = async (count, send) => {
    const seen = [];
    for (let n = 0; n < count; n++) seen.push((await send(n)).status);
    return seen;
  };

  test('of an account counts on every route and session, and refills over time', async () => {
    const node = await nodeForTest(trial, { TRIALGATE_RATE: '2' });
    const client = node.as('site-crc');
    expect(await statuses(2, () => client.post(PING))).toEqual([200, 200]);
    const refused = await client.post(PING);
    expect(statusAndError(refused)).toEqual([
      429,
      { code: 'RATE_LIMITED', limit: 'RATE', max: 2, retryAfter: expect.any(Number) },
    ]);
    expect(refused.headers.get('retry-after')).toBe(String(refused.errors[0].extensions.retryAfter));
    expect((await client.fetch('/files/any')).status).toBe(429);
    expect((await (await Client.signIn(node.url, 'site-crc', PASSWORD)).post(PING)).status).toBe(429);
    expect((await node.as('site-monitor').post(PING)).status).toBe(200);

    const now = performance.now.bind(performance);
    const later = vi.spyOn(performance, 'now').mockImplementation(() => now() + 30_000);
    onTestFinished(() => later.mockRestore());
    expect(await statuses(2, () => client.post(PING))).toEqual([200, 429]);
  });

  test('of an address stops made-up tokens before the database, and spares those who are signed in', async () => {
    const node = await nodeForTest(trial, { TRIALGATE_ANONYMOUS_RATE: '2' });
    const postWithFakeToken = (n) =>
      new Client(node.url, `tg_${n}`).post(PING, { 'x-forwarded-for': `192.0.2.${n}` });
    await node.as('site-crc').post(PING);
    expect(await statuses(2, postWithFakeToken)).toEqual([200, 200]);
    const pipelineSpy = vi.spyOn(trial.runtime.db, 'pipeline');
    onTestFinished(() => pipelineSpy.mockRestore());
    expect((await postWithFakeToken(3)).errors[0].extensions.limit).toBe('ANONYMOUS_RATE');
    expect((await new Client(node.url, 'tg_4').fetch('/files/any')).status).toBe(429);
    expect(pipelineSpy).not.toHaveBeenCalled();
    expect([
      (await node.as('site-crc').post(PING)).status,
      (await node.anonymous.fetch('/readyz')).status,
    ]).toEqual([200, 200]);
  });

  test('of sign-ins counts each alias, by the address that a trusted proxy gives', async () => {
    const node = await nodeForTest(trial, {
      TRIALGATE_SIGN_IN_RATE: '2',
      TRIALGATE_TRUSTED_PROXIES: '127.0.0.1, 10.0.0.0/8',
    });
    const field = 'emailChangeApprove(input: { token: "" }) { __typename }';
    const statusFrom = async (forwarded) =>
      (
        await node.anonymous.post(
          { query: `mutation { a: ${field} b: ${field} }` },
          { 'x-forwarded-for': forwarded },
        )
      ).status;
    expect([
      await statusFrom('192.0.2.1'),
      await statusFrom('198.51.100.1, 192.0.2.1:5555, 10.1.1.1'),
      await statusFrom('2001:db8:0:1::1'),
      await statusFrom('[2001:0db8::1:a:b:c:d]:443'),
      await statusFrom('192.0.2.2'),
    ]).toEqual([200, 429, 200, 429, 200]);
    // The rate limit on links, which is stored in the database, also counts the three addresses
    // separately.
    expect(await trial.sql('SELECT uses FROM rate_limits')).toEqual(Array(3).fill({ uses: 2 }));
  });
});
