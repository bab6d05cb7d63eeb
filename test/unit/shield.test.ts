import { buildSchema, execute, parse, subscribe } from 'graphql';
import { describe, expect, test } from 'vitest';
import { Access } from '../../src/permissions/access.js';
import { parseCell } from '../../src/permissions/cell-parser.js';
import { perColumn } from '../../src/permissions/matrix.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { participantPrincipal } from '../../src/permissions/principal.js';
import { attachResource } from '../../src/permissions/shield/attach-resource.js';
import { describeGuards } from '../../src/permissions/shield/describe.js';
import { FAST_PATHS } from '../../src/permissions/shield/fast-paths.js';
import { actionsOf, fieldsGuardedBy, guardedFields } from '../../src/permissions/shield/guard.js';
import { protectSchema } from '../../src/permissions/shield/protect.js';
import { RuleDecisionCache } from '../../src/permissions/shield/rule-decision-cache.js';
import { generateShield } from '../../src/permissions/shield/rules.js';
import { admin, at, grant, user } from '../support/principals.js';

const matrix = loadMatrix();
const SDL = `
  interface Valued { value: String }
  type Record implements Valued { open: String, name: String, view: String, value: String, again: String, edit: String,
    either: String, users: String, loose: Record }
  input Row { id: ID }
  input Rows { rows: [Row] }
  type Query { records: [Record], valued: [Valued], me: String, rules: String, own: String, form(id: ID): String,
    any(id: ID): String, either: String, contact(id: ID): String }
  type Mutation { contact(id: ID): String, many(input: Rows): String }
  type Subscription { rules: String }`;
const on = { id: 'Record' };
const GUARDS = {
  Record: {
    open: 'PUBLIC',
    name: 'SIGNED_IN',
    view: 'EVENT_VIEW',
    value: 'FORM_READ',
    again: 'FORM_READ',
    edit: 'FORM_EDIT',
    either: { action: ['RULE_VIEW', 'DATASET_VIEW'] },
    users: { action: ['USER_LIST', 'RULE_VIEW'] },
    loose: 'PUBLIC',
  },
  Query: {
    records: 'PUBLIC',
    valued: 'PUBLIC',
    me: 'SIGNED_IN',
    rules: 'RULE_VIEW',
    own: { action: 'OWN_FORMS_READ', also: ['FORM_READ'] },
    form: { action: 'FORM_READ', on },
    any: { on },
    either: { also: ['RULE_VIEW'] },
    contact: { action: 'CONTACT_MANAGE', on },
  },
  Mutation: {
    contact: { action: 'CONTACT_MANAGE', on },
    many: { action: 'FORM_EDIT', on: { 'rows.id': 'Record' } },
  },
  Subscription: { rules: 'RULE_VIEW' },
};
const RESOURCES = {
  a: at('a'),
  b: at('b'),
  arm: at('a', { tags: ['@untagged', 'arm'] }),
  labs: at('a', { tags: ['@untagged', 'labs'] }),
  locked: at('a', { conditions: ['SITE_LOCKED'] }),
};

function schemaWith(changes = {}) {
  const schema = buildSchema(SDL);
  for (const [type, guards] of Object.entries(GUARDS)) {
    for (const [name, guard] of Object.entries({ ...guards, ...changes[type] }))
      schema.getType(type).getFields()[name].extensions = { guard };
  }
  return schema;
}

const ALL_OK = Object.fromEntries(
  Object.values(GUARDS)
    .flatMap(Object.keys)
    .map((name) => [name, 'ok']),
);
const records = Object.values(RESOURCES).map((resource) => ({
  ...ALL_OK,
  __typename: 'Record',
  resource,
  loose: ALL_OK,
}));
const rootValue = { ...ALL_OK, records, valued: records };
const api = protectSchema(schemaWith());
const crc = user(grant('site-crc', ['a'], { tagLevels: { arm: 'READ_ONLY' } }));
const manager = user(grant('study-data-manager'));
const participant = participantPrincipal('p');

const contextOf = (principal) => ({
  caller: principal && new Access(matrix, principal),
  ruleDecisions: new RuleDecisionCache(principal?.kind === 'USER' ? principal : null),
  locate: async (type, id) => (type === 'Record' && RESOURCES[id] ? { resource: RESOURCES[id] } : null),
});

/**
 * Executes an operation. `decisions` counts how often a guard read the caller after `prepare`, that is, on a cache
 * miss.
 */
async function run(principal, source, { prepared = true } = {}) {
  const document = parse(source);
  const contextValue = contextOf(principal);
  if (prepared) await api.prepare(document, contextValue);
  let decisions = 0;
  const { caller } = contextValue;
  Object.defineProperty(contextValue, 'caller', { get: () => (decisions++, caller) });
  const { data, errors = [] } = await execute({ schema: api.schema, document, rootValue, contextValue });
  const refusals = errors.map(({ extensions, message }) => Object.values(extensions).join(' ') || message);
  return { data, errors, refusals, decisions };
}

describe('a root field', () => {
  test.each([
    ['{ records { open } }', null, undefined],
    ['{ records { open } }', participant, undefined],
    ['{ me }', null, 'UNAUTHENTICATED'],
    ['{ me }', user(), undefined],
    ['{ me }', participant, 'FORBIDDEN ROLE_LACKS_ACTION'],
    ['{ form(id: "a") }', participant, 'FORBIDDEN FORM_READ ROLE_LACKS_ACTION'],
    ['{ own }', participant, undefined],
    ['{ rules }', manager, undefined],
    ['{ rules }', crc, 'FORBIDDEN RULE_VIEW ROLE_LACKS_ACTION'],
    ['{ either }', user(), undefined],
    ['{ form(id: "a") }', crc, undefined],
    ['{ form(id: "b") }', crc, 'FORBIDDEN FORM_READ NO_ROLE'],
    ['{ form(id: "none") }', crc, 'NOT_FOUND'],
    ['{ form }', crc, undefined],
    ['{ form }', user(), 'FORBIDDEN FORM_READ NO_ROLE'],
    ['{ any(id: "b") }', crc, undefined],
    ['{ any(id: "none") }', crc, 'NOT_FOUND'],
    ['{ contact(id: "locked") }', crc, undefined],
    ['mutation { contact(id: "locked") }', crc, 'FORBIDDEN CONTACT_MANAGE SITE_LOCKED'],
    ['mutation { many(input: { rows: [{ id: "a" }, null, {}] }) }', crc, undefined],
    ['mutation { many(input: { rows: [{ id: "a" }, { id: "b" }] }) }', crc, 'FORBIDDEN FORM_EDIT NO_ROLE'],
  ])('%s, case %#', async (source, principal, refusal) => {
    const { data, refusals } = await run(principal, source);
    expect(refusals).toEqual(refusal ? [refusal] : []);
    expect(Object.values(data)[0] === null).toBe(refusal !== undefined);
  });

  test('tells a participant where to start', async () => {
    expect((await run(participant, '{ me }')).errors[0].message).toContain('starts from `participate`');
  });

  test('is refused if its check throws something other than an error', async () => {
    const contextValue = { ...contextOf(crc), locate: () => Promise.reject(true) };
    const { data } = await execute({
      schema: api.schema,
      document: parse('{ form(id: "a") }'),
      rootValue,
      contextValue,
    });
    expect(data).toEqual({ form: null });
  });

  test("passes on its resolver's own error", async () => {
    const failing = { me: () => Promise.reject(new Error('Its own.')) };
    const call = {
      schema: api.schema,
      document: parse('{ me }'),
      rootValue: failing,
      contextValue: contextOf(crc),
    };
    expect((await execute(call)).errors[0].message).toBe('Its own.');
  });

  test('of a subscription is refused before it starts', async () => {
    const start = (principal) =>
      subscribe({
        schema: api.schema,
        document: parse('subscription { rules }'),
        rootValue: { async *rules() {} },
        contextValue: contextOf(principal),
      });
    expect((await start(crc)).errors[0].extensions.code).toBe('FORBIDDEN');
    expect(await (await start(manager)).next()).toMatchObject({ done: true });
    expect(api.schema.getQueryType().getFields().rules.subscribe).toBeUndefined();
  });
});

describe('a field of a record', () => {
  const investigator = grant('site-investigator', ['b']);
  test.each([
    ['open', null, 'a b arm labs locked'],
    ['name', null, ''],
    ['name', participant, 'a b arm labs locked'],
    ['view', null, ''],
    ['view', crc, 'a arm labs locked'],
    ['value', crc, 'a arm locked'],
    ['value', manager, 'a b locked'],
    ['value', participant, ''],
    ['edit', crc, 'a'],
    ['either', user(...crc.grants, investigator), 'b'],
    ['either', manager, 'a b arm labs locked'],
    ['users', admin(...crc.grants), 'a b locked'],
  ])('%s, case %#, resolves the same with and without the fast path', async (field, principal, expected) => {
    for (const prepared of [true, false]) {
      const { data } = await run(principal, `{ records { open ${field} } }`, { prepared });
      expect(
        Object.keys(RESOURCES)
          .filter((_, index) => data.records[index][field] === 'ok')
          .join(' '),
      ).toBe(expected);
    }
  });

  test.each([
    ['{ records { __typename name view } }', crc, 1],
    ['{ records { value again } }', crc, 4],
    ['{ valued { value } }', manager, 2],
    ['{ records { name view either } }', manager, 0],
    ['{ records { edit } }', manager, 5],
    ['{ records { users } }', admin(...manager.grants), 5],
  ])('in %s, graphql-shield runs only on a cache miss', async (source, principal, decisions) => {
    expect((await run(principal, source)).decisions).toBe(decisions);
  });

  test('with several actions names the first in its refusal', async () => {
    expect((await run(crc, '{ records { either } }')).refusals[0]).toBe(
      'FORBIDDEN RULE_VIEW ROLE_LACKS_ACTION',
    );
  });

  test("is refused to a participant with the matrix's reason, whatever else the document holds", async () => {
    const { refusals } = await run(participant, '{ records { view unknown { below } } }');
    expect(refusals).toEqual(records.map(() => 'FORBIDDEN EVENT_VIEW ROLE_LACKS_ACTION'));
  });

  test('is refused on an object without a resource', async () => {
    const { refusals } = await run(manager, '{ records { loose { view } } }');
    expect(refusals).toEqual(
      records.map(() => 'A guarded field was reached on an object without a resource.'),
    );
  });

  test('offers an executor its rule and resolver, unless it is a root field or depends on state', () => {
    const schema = schemaWith();
    const fields = schema.getType('Record').getFields();
    const resolve = () => 'own';
    fields.either.resolve = resolve;
    protectSchema(schema);
    const { me } = schema.getQueryType().getFields();
    expect(
      [fields.value, fields.either, fields.edit, me].map((field) => FAST_PATHS.get(field.resolve)),
    ).toEqual([
      { rule: 'FORM_READ', resolve: undefined },
      { rule: 'RULE_VIEW or DATASET_VIEW', resolve },
      undefined,
      undefined,
    ]);
  });
});

describe('the guards', () => {
  test('must be on every field, and fit it', () => {
    const unguarded = schemaWith({ Record: { open: undefined, name: undefined } });
    expect(() => protectSchema(unguarded)).toThrow(
      'These fields declare no guard: Record.open, Record.name.',
    );
    for (const view of [{ action: 'EVENT_VIEW', on }, {}])
      expect(() => protectSchema(schemaWith({ Record: { view } }))).toThrow(
        'Record.view is not a root field',
      );
    const small = buildSchema('type Query { only: String }');
    expect(() => protectSchema(small)).toThrow('These fields declare no guard: Query.only.');
    small.getQueryType().getFields().only.extensions = { guard: 'PUBLIC' };
    expect(protectSchema(small).schema).toBe(small);
  });

  test('deny a field that they have not seen', async () => {
    const { Query } = generateShield(schemaWith()).generate(
      buildSchema(`${SDL} extend type Query { late: String }`),
    );
    expect(await Query.late.resolve(() => 'ok', {}, {}, contextOf(manager), {})).toBeInstanceOf(Error);
  });

  test('are found by action', () => {
    expect(fieldsGuardedBy(guardedFields(api.schema), 'FORM_READ')).toEqual([
      'Record.value',
      'Record.again',
      'Query.own',
      'Query.form',
    ]);
    expect(['PUBLIC', 'SIGNED_IN', { on }].flatMap(actionsOf)).toEqual([]);
  });

  const row = (marks) => ({
    cells: perColumn((column) => parseCell(marks[column] ?? marks.rest ?? '', column)),
  });
  const rows = {
    ...matrix.rows,
    NONE: row({}),
    ALL: row({ rest: 'X' }),
    ROLES: row({ rest: 'C3', admin: '' }),
    SOME: row({ 'study-viewer': 'C1,C2,C4*', 'site-crc': 'X', admin: 'X' }),
  };
  test.each([
    ['PUBLIC', 'Public: needs no sign-in.'],
    ['SIGNED_IN', 'Needs sign-in only.'],
    [{ on }, 'Needs sign-in.'],
    ['LOGOUT', 'Guarded by `LOGOUT`, held by every account.'],
    ['OWN_FORMS_READ', 'Guarded by `OWN_FORMS_READ`, held by a participant, on their own forms.'],
    ['ROLES', 'Guarded by `ROLES`, held by every study and site role, with level Edit.'],
    [
      'SOME',
      'Guarded by `SOME`, held by Study Viewer, with Manage Study and the coding permission and level Review or higher and an Admin account; Site CRC, Admin.',
    ],
    [
      { action: ['NONE', 'ALL'], also: ['NONE'] },
      'Guarded by `NONE`, held by nobody; or by `ALL`, held by every study and site role, Admin. May also need `NONE`, held by nobody.',
    ],
  ])('are described: %j', (guard, text) => {
    const schema = schemaWith({ Query: { me: guard, rules: guard } });
    const { me, rules } = schema.getQueryType().getFields();
    me.description = 'Mine.';
    describeGuards(schema, { ...matrix, rows });
    expect([me.description, rules.description]).toEqual([`Mine.\n\n${text}`, `\n\n${text}`]);
  });
});

test('attachResource sets the resource on plain data at every depth', () => {
  const resource = at('a');
  const day = new Date(0);
  expect(attachResource(resource, [{ name: 'x', day, none: null, parts: [{}] }])).toEqual([
    { name: 'x', day, none: null, parts: [{ resource }], resource },
  ]);
});
