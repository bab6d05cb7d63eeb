// Every request is authenticated first, and then handled by Apollo Server, whatever the node has seen before.
import { createHash } from 'node:crypto';
import { print } from 'graphql';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startSession } from '../../../src/identity/sessions.js';
import { transact } from '../../../src/services/core/transaction.js';
import { createTokenClient, READ_ACTIONS } from '../../support/api-tokens.js';
import { Client, valueOf, values } from '../../support/client.js';
import { expectNoChanges } from '../../support/expectations.js';
import { holdTable, nodeForTest } from '../../support/nodes.js';
import { trialForFile } from '../../support/trial.js';
import { eventually } from '../../support/waiting.js';

const trial = await trialForFile({ worker: false });
const participant = await trial.as('site-crc').participant('101-001');
const otherSiteParticipant = await trial.as('other-site-crc').participant('102-001');
const formId = participant.form('VITALS').id;
const [{ id: userId, role_id: roleId, site_id: siteId }] = await trial.sql(
  `SELECT u.id, role_id, site_id FROM users u JOIN role_assignments a ON a.user_id = u.id WHERE username = 'site-crc'`,
);

const READ = `query Read($id: ID!) { node(id: $id) { ... on Participant { label casebook { events { forms { items { value } } } } } } }`;
const read = (id = participant.id) => ({ query: READ, variables: { id } });
const save = (SYSBP, id = formId) => ({
  query:
    'mutation ($input: FormSaveInput!) { formSave(input: $input) { form { version } userErrors { code } } }',
  variables: { input: { formId: id, values: values({ SYSBP }) } },
});
const QUERY_WITHOUT_DATABASE = { query: '{ accessMatrix { action } }' };

async function comparableResponse(client, body, headers) {
  const { headers: given, ...rest } = await client.post(body, headers);
  return { ...rest, headers: [...given].filter(([name]) => !['date', 'x-request-id'].includes(name)) };
}

/** Returns the response of a new node, which has cached neither the caller nor the operation. */
async function responseFromNewNode({ token }, body, headers) {
  return comparableResponse(new Client((await nodeForTest(trial)).url, token), body, headers);
}

describe('an ordinary Apollo plugin', () => {
  /** A node whose plugin records what it sees of each request. */
  async function observedNode(options = {}) {
    const seen = [];
    const plugin = {
      async requestDidStart() {
        const request = { fields: [] };
        seen.push(request);
        return {
          async didResolveOperation({ document, operationName, schema }) {
            Object.assign(request, { operationName, document: print(document), schema });
          },
          executionDidStart: async () => ({
            willResolveField: ({ info }) => void request.fields.push(info.fieldName),
          }),
          async didEncounterErrors({ errors }) {
            request.errors = errors.map(({ message }) => message);
          },
          async willSendResponse({ source, response }) {
            Object.assign(request, {
              source,
              response: JSON.parse(JSON.stringify(response.body.singleResult)),
            });
          },
        };
      },
    };
    // Apollo wraps the resolvers of a schema whose fields a plugin watches, so this node builds its own.
    const node = await nodeForTest(trial, { TRIALGATE_SUBGRAPH: 'on' }, { ...options, plugins: [plugin] });
    return { client: node.as('site-crc'), seen };
  }

  test('sees the document, schema, fields and response of each repetition of an operation', async () => {
    const { client, seen } = await observedNode();
    for (let count = 1; count <= 3; count++) {
      const { data } = await client.post(read());
      expect(seen).toHaveLength(count);
      expect(seen.at(-1)).toMatchObject({
        operationName: 'Read',
        document: expect.stringContaining('casebook'),
        fields: expect.arrayContaining(['node', 'label', 'value']),
        response: { data },
      });
      expect(seen.at(-1).schema.getType('Participant')).toBeDefined();
    }
  });

  test('gets a context whose loaders and read recorder are replaced after a transaction', async () => {
    let context;
    const plugin = { requestDidStart: async ({ contextValue }) => void (context = contextValue) };
    const node = await nodeForTest(trial, { TRIALGATE_SUBGRAPH: 'on' }, { plugins: [plugin] });
    await node.as('site-crc').post(read());
    const { loaders, reads } = context;

    await transact(context, async () => {});

    expect(context.loaders === loaders).toBe(false);
    expect(context.reads === reads).toBe(false);
  });

  test('sees the text and the errors of every request that is refused', async () => {
    const { client, seen } = await observedNode({ limits: { aliases: 1, cost: 500 } });
    const refused = [
      ['GRAPHQL_PARSE_FAILED', { query: '{ viewer' }],
      ['GRAPHQL_VALIDATION_FAILED', { query: '{ nothing nowhere }' }],
      ['GRAPHQL_VALIDATION_FAILED', { query: '{ a: __typename b: __typename }' }],
      [
        'GRAPHQL_VALIDATION_FAILED',
        { query: '{ viewer { environments { participants(first: 1000) { nodes { id } } } } }' },
      ],
      ['BAD_USER_INPUT', { query: 'subscription { jobChanged { id } }' }],
      ['FORBIDDEN', { query: '{ administration { __typename } }' }],
    ];
    for (const [code, body] of refused) {
      const { errors } = await client.post(body);
      expect(errors[0].extensions.code).toBe(code);
      expect(seen.at(-1)).toMatchObject({
        source: body.query,
        errors: errors.map(({ message }) => message),
        response: { errors },
      });
    }
  });
});

test.each([100, 1000, 2000, 3000, 4000])(
  'a type or value nested %i deep is refused as bad input',
  async (depth) => {
    const nested = (inner) => `${'['.repeat(depth)}${inner}${']'.repeat(depth)}`;
    for (const query of [
      `query ($id: ${nested('ID')}) { node(id: $id) { id } }`,
      `{ node(id: ${nested('1')}) { id } }`,
    ])
      expect((await trial.as('site-crc').post({ query })).status).toBe(400);
  },
);

test.each([
  ['a read', read()],
  ["another site's record", read(otherSiteParticipant.id)],
  ['no read at all', QUERY_WITHOUT_DATABASE],
  ['a refused field', { query: '{ viewer { environments { id rules { totalCount } } } }' }],
  ['a missing variable', { query: READ }],
  ['a variable of another type', { query: READ, variables: { id: {} } }],
  ['variables as text', { query: READ, variables: '{}' }],
  ['extensions as a list', { ...read(), extensions: [] }],
  ['an unknown operation', { ...read(), operationName: 'Other' }],
  ['an operation name that is no text', { ...read(), operationName: 1 }],
  ['a query that is no text', { query: 0 }],
  ['a batch', [read()]],
  ['a subscription', { query: 'subscription { jobChanged { id } }' }],
  ['a user error', save('high')],
  ['a refused mutation', save('1', otherSiteParticipant.form('VITALS').id)],
  [
    'a persisted query',
    {
      ...read(),
      extensions: {
        persistedQuery: { version: 1, sha256Hash: createHash('sha256').update(READ).digest('hex') },
      },
    },
  ],
  ['the newer media type', read(), { accept: 'application/graphql-response+json, application/json;q=0.9' }],
  ['no media type that it has', read(), { accept: 'text/csv' }],
])('%s is answered alike when it is repeated', async (_name, body, headers) => {
  const crc = trial.as('site-crc');
  await crc.post(read());
  await crc.post(body, headers);
  expect(await comparableResponse(crc, body, headers)).toEqual(await responseFromNewNode(crc, body, headers));
});

test('a mutation with an error runs once, and its refusal is logged once', async () => {
  const query = `mutation ($input: FormSaveInput!, $id: ID!) {
    formSave(input: $input) { form { version } } formsVerify(input: { forms: [{ formId: $id }] }) { __typename } }`;
  const send = (SYSBP) =>
    trial.as('site-crc').post({ query, variables: { ...save(SYSBP).variables, id: formId } });
  const refusals = async () => (await trial.sql(`SELECT FROM activity_log WHERE type = 'REFUSED'`)).length;
  const first = await send('111');
  const before = await refusals();
  const second = await send('112');
  expect(second.errors).toMatchObject([{ path: ['formsVerify'], extensions: { code: 'FORBIDDEN' } }]);
  expect(second.data.formSave.form.version).toBe(first.data.formSave.form.version + 1);
  expect(await refusals()).toBe(before + 1);
});

describe('the next request sees', () => {
  const ownRows = `user_id = '${userId}'`;
  const session = async () => new Client(trial.url, await startSession(trial.runtime.db, userId));
  const token = async () => createTokenClient(await session(), [...READ_ACTIONS, 'FORM_EDIT']);
  const ACCOUNT_CHANGES = [
    ['a deactivated account', `UPDATE users SET active = FALSE WHERE id = '${userId}'`],
    ['a lower level', `UPDATE roles SET default_level = 'NO_ACCESS' WHERE id = '${roleId}'`],
    [
      'another site',
      `UPDATE role_assignments SET site_id = (SELECT id FROM sites WHERE oid = '102') WHERE ${ownRows}`,
    ],
  ];
  const CASES = [
    ...ACCOUNT_CHANGES.flatMap(([name, change]) => [
      [`${name}, in a session`, session, change],
      [`${name}, with a token`, token, change],
    ]),
    [
      'an ended session',
      session,
      `DELETE FROM sessions WHERE ${ownRows} AND created_at = (SELECT max(created_at) FROM sessions)`,
    ],
    ['a revoked token', token, `UPDATE api_tokens SET revoked_at = now()`],
    ['an expired token', token, `UPDATE api_tokens SET expires_at = now()`],
  ];

  async function restoreAfterTest() {
    const [{ default_level: level }] = await trial.sql(
      `SELECT default_level FROM roles WHERE id = '${roleId}'`,
    );
    onTestFinished(async () => {
      await trial.sql('UPDATE roles SET default_level = $1 WHERE id = $2', [level, roleId]);
      await trial.sql(`UPDATE users SET active = TRUE WHERE id = '${userId}';
        UPDATE role_assignments SET site_id = '${siteId}' WHERE ${ownRows}`);
    });
  }

  test.each(CASES)('%s: a read', async (_name, signIn, change) => {
    await restoreAfterTest();
    const client = await signIn();
    const before = await comparableResponse(client, read());
    await trial.sql(change);
    const after = await comparableResponse(client, read());
    expect(after).not.toEqual(before);
    expect(after).toEqual(await responseFromNewNode(client, read()));
  });

  test.each(CASES)('%s: a write', async (_name, signIn, change) => {
    await restoreAfterTest();
    const client = await signIn();
    expect((await client.post(save('120'))).data.formSave.userErrors).toEqual([]);
    await trial.sql(change);
    const after = await expectNoChanges(trial, () => comparableResponse(client, save('121')));
    expect(after).toEqual(await responseFromNewNode(client, save('121')));
    const { form } = await trial.as('study-data-manager').casebook(participant.id);
    expect(valueOf(form('VITALS'), 'SYSBP')).toBe('120');
  });

  // Neither guard reads the database, and the mutation's transaction reloads the account but not
  // the session.
  test.each([
    ['query', QUERY_WITHOUT_DATABASE],
    [
      'mutation',
      { query: 'mutation { profileUpdate(input: { fullName: "Changed" }) { userErrors { code } } }' },
    ],
  ])('an ended session: a %s whose guard reads nothing', async (_name, body) => {
    const client = await session();
    expect((await client.post(body)).errors).toBeUndefined();
    await trial.sql(`UPDATE users SET full_name = 'Kept' WHERE id = '${userId}';
      DELETE FROM sessions WHERE ${ownRows} AND created_at = (SELECT max(created_at) FROM sessions)`);
    const { errors } = await expectNoChanges(trial, () => client.post(body));
    expect(errors).toMatchObject([{ extensions: { code: 'UNAUTHENTICATED' } }]);
  });

  test('an ended session before anything is read for it, and does not log its owner', async () => {
    const node = await nodeForTest(trial, {}, { limits: { querySeconds: 0.3 } });
    const client = new Client(node.url, (await session()).token);
    await client.post(read());
    await trial.sql(
      `DELETE FROM sessions WHERE ${ownRows} AND created_at = (SELECT max(created_at) FROM sessions)`,
    );
    await holdTable(trial, 'participants');
    const codes = [];
    for (let n = 0; n < 3; n++) codes.push((await client.post(read())).errors[0].extensions.code);
    expect(codes).toEqual(Array(3).fill('UNAUTHENTICATED'));
    await eventually(() => expect(node.logged).toHaveLength(4));
    expect(node.logged.map((line) => JSON.parse(line).callerId)).toEqual([
      userId,
      undefined,
      undefined,
      undefined,
    ]);
  });

  test('a new role', async () => {
    await restoreAfterTest();
    const client = await session();
    expect((await client.post(read(otherSiteParticipant.id))).data.node).toBeNull();
    await trial.sql(ACCOUNT_CHANGES[2][1]);
    expect((await client.post(read(otherSiteParticipant.id))).data.node.label).toBe('102-001');
  });
});

test('repeated requests keep a session alive', async () => {
  const crc = trial.as('site-crc');
  await crc.post(read());
  await trial.sql(`UPDATE sessions SET last_seen_at = now() - interval '59 minutes'`);
  await crc.post(read());
  expect(
    await trial.sql(`SELECT FROM sessions WHERE last_seen_at > now() - interval '1 minute'`),
  ).toHaveLength(1);
});
