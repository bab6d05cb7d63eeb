import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { DEMO_ACCOUNTS } from '../../../src/demo/accounts.js';
import { Client } from '../../support/client.js';
import { startNode } from '../../support/nodes.js';
import { signedInParticipant } from '../../support/participate.js';
import { MARKER, mayRead, plantStudy } from '../../support/planted-study.js';
import { connect } from '../../support/sockets.js';
import { trialForFile } from '../../support/trial.js';

const require = createRequire(import.meta.url);

const trial = await trialForFile({ empty: true, worker: false });
const planted = await plantStudy(trial.runtime);
const subgraph = await startNode(trial, { TRIALGATE_SUBGRAPH: 'on' });
afterAll(() => subgraph.stop());

const home = planted.ids.home[0];
const away = planted.ids.away[0];
const keyOf = (id) => ({ __typename: id.split('_')[0], id });
const entities = (client, representations, selection) =>
  client.request(`query ($r: [_Any!]!) { _entities(representations: $r) { ${selection} } }`, {
    r: representations,
  });

const MARKER_FIELDS = `
  ... on Participant { label contact { firstName } site { name } }
  ... on Site { name }
  ... on Event { forms { items { value } } }
  ... on Form { items { value } }
  ... on DataQuery { entries { text } }`;

test.each(DEMO_ACCOUNTS.map(({ username }) => username))(
  '%s gets from _entities just what node gives',
  async (username) => {
    const client = subgraph.as(username);
    const ids = Object.values(planted.ids).flat();
    const answer = await entities(client, ids.map(keyOf), MARKER_FIELDS);
    const nodes = await client.request(
      `{ ${ids.map((id, index) => `n${index}: node(id: "${id}") { ...M }`).join(' ')} } fragment M on Node { ${MARKER_FIELDS} }`,
    );
    expect(answer.data._entities).toEqual(Object.values(nodes.data));
    const seen = JSON.stringify(answer).match(MARKER) ?? [];
    expect(seen.filter((marker) => !mayRead(username, marker))).toEqual([]);
    expect(seen.filter((marker) => marker.endsWith('.value'))).toEqual(
      expect.arrayContaining(
        planted.markers.filter((marker) => marker.endsWith('.value') && mayRead(username, marker)),
      ),
    );
  },
);

test('a key that is out of scope, unknown, malformed or forged reads as null', async () => {
  const representations = [
    keyOf(away),
    keyOf(`Participant_${randomUUID()}`),
    { ...keyOf(away), label: 'forged', resource: { place: { kind: 'anywhere' }, tags: [], conditions: [] } },
    { __typename: 'Form', id: home },
    { __typename: 'Contact', firstName: 'forged' },
    { __typename: 'Participant', id: 7 },
    'text',
  ];
  expect(await entities(subgraph.as('site-crc'), representations, '__typename')).toEqual({
    data: { _entities: representations.map(() => null) },
  });
});

test("federation's fields need a staff sign-in, count towards the cost, and exist only in this mode", async () => {
  const codeOf = async (answer) => (await answer).errors[0].extensions.code;
  expect(await codeOf(subgraph.anonymous.request('{ _service { sdl } }'))).toBe('UNAUTHENTICATED');
  expect(await codeOf(entities(subgraph.anonymous, [keyOf(home)], '__typename'))).toBe('UNAUTHENTICATED');
  const { token } = await signedInParticipant(trial, home);
  expect(await codeOf(entities(new Client(subgraph.url, token), [keyOf(home)], '__typename'))).toBe(
    'FORBIDDEN',
  );
  expect(await codeOf(trial.as('admin').request('{ _service { sdl } }'))).toBe('GRAPHQL_VALIDATION_FAILED');
  const pages = '... on Environment { participants(first: 1000) { nodes { id } } }';
  const { errors } = await entities(subgraph.as('site-crc'), Array(1000).fill(keyOf(home)), pages);
  expect(errors[0].extensions.limit).toBe('COST');
});

test('its subscriptions keep their guards, and need a socket', async () => {
  const { id } = await trial.as('site-crc').environment('id');
  const query = `subscription { formChanged(environmentId: "${id}", after: "none") { at } }`;
  const finalErrorFor = async (username) => (await connect(subgraph.as(username)).subscribe(query).ended)[0];
  expect((await finalErrorFor('admin')).extensions.code).toBe('FORBIDDEN');
  expect((await finalErrorFor('site-crc')).message).toContain('not a cursor');
  // A gateway sends them by POST, unless it is told to use a socket.
  expect(await subgraph.as('site-crc').post({ query })).toMatchObject({
    status: 400,
    errors: [{ message: expect.stringContaining('WebSocket') }],
  });
});

test('a gateway joins it with a subgraph that extends Participant', async () => {
  // The gateway reads this when it is made, and would otherwise send usage data to Apollo.
  vi.stubEnv('APOLLO_TELEMETRY_DISABLED', 'true');
  vi.stubEnv('APOLLO_KEY', undefined);
  onTestFinished(() => vi.unstubAllEnvs());
  const { ApolloGateway, IntrospectAndCompose, RemoteGraphQLDataSource } = require('@apollo/gateway');
  const { ApolloServer } = require('@apollo/server');
  const { startStandaloneServer } = require('@apollo/server/standalone');
  const { buildSubgraphSchema } = require('@apollo/subgraph');
  const quiet = { debug() {}, info() {}, warn() {}, error() {} };
  async function serve(config) {
    const server = new ApolloServer({ ...config, logger: quiet, stopOnTerminationSignals: false });
    const context = ({ req }) => ({ authorization: req.headers.authorization ?? '' });
    const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 }, context });
    onTestFinished(() => server.stop());
    return url;
  }

  const typeDefs = require('graphql').parse(`
    extend schema @link(url: "https://specs.apollo.dev/federation/v2.5", import: ["@key", "@shareable"])
    type Query { kits: [Kit!]! }
    type Kit { code: String!, participant: Participant }
    type PageInfo @shareable { endCursor: String, hasNextPage: Boolean! }
    type Participant @key(fields: "id") { id: ID!, kitCode: String }`);
  const kits = [home, away, `Participant_${randomUUID()}`].map((id, index) => ({
    code: `K${index}`,
    participant: { id },
  }));
  const resolvers = {
    Query: { kits: () => kits },
    Participant: { kitCode: ({ id }) => kits.find(({ participant }) => participant.id === id).code },
  };
  const gateway = new ApolloGateway({
    logger: quiet,
    supergraphSdl: new IntrospectAndCompose({
      subgraphs: [
        { name: 'trialgate', url: `${subgraph.url}/graphql` },
        { name: 'supply', url: await serve({ schema: buildSubgraphSchema({ typeDefs, resolvers }) }) },
      ],
      introspectionHeaders: { authorization: `Bearer ${await trial.as('admin').token}` },
    }),
    buildService: ({ name, url }) =>
      new RemoteGraphQLDataSource({
        url,
        willSendRequest({ request, context }) {
          if (name === 'trialgate' && context.authorization)
            request.http.headers.set('authorization', context.authorization);
        },
      }),
  });
  const url = await serve({ gateway });
  const postAs = (username, query) => new Client(url, trial.as(username).token).post({ query });

  const { label } = await trial.as('site-crc').node(home, 'label');
  expect(
    (await postAs('site-crc', '{ viewer { environments { participants { nodes { label kitCode } } } } }'))
      .data,
  ).toEqual({
    viewer: { environments: [{ participants: { nodes: [{ label, kitCode: 'K0' }] } }] },
  });
  const ofKits = '{ kits { participant { label contact { firstName } } } }';
  const crc = await postAs('site-crc', ofKits);
  expect([crc.data.kits.map(({ participant }) => participant), crc.errors]).toEqual([
    [{ label, contact: { firstName: 'zz.home.contact.name' } }, null, null],
    undefined,
  ]);
  const monitor = await postAs('site-monitor', ofKits);
  expect([monitor.data.kits[0].participant, monitor.errors[0].extensions]).toMatchObject([
    { label, contact: null },
    { code: 'FORBIDDEN', action: 'CONTACT_MANAGE' },
  ]);
});
