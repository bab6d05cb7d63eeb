import fc from 'fast-check';
import { buildSchema, execute, getIntrospectionQuery, parse } from 'graphql';
import { expect, test } from 'vitest';
import { executeOperation } from '../../src/server/execution/execute.js';
import { SEED } from '../support/arbitraries.js';

const schema = buildSchema(`
  interface Named { name: String }
  type Leaf implements Named { name: String  count: Int! }
  type Branch implements Named {
    name: String  count: Int!  echo(text: String! = "default"): String
    maybe: Branch  surely: Leaf!  loose: [Leaf]  strict: [Leaf!]  grid: [[Int!]]!  named: Named
  }
  type Query { maybe: Branch  surely: Branch! }
  type Mutation { count: Int  surely: Leaf! }`);

const document = parse(`
  query ($skip: Boolean!, $text: String = "given") { maybe { ...Branch maybe { ...Branch } } surely { __proto__: name count } }
  fragment Branch on Branch {
    __typename name count @skip(if: $skip) echo(text: $text) again: echo grid
    surely { count } surely { name } loose { name count } strict @include(if: $skip) { count }
    named { name ... on Leaf { count } }
  }`);

const later = (value) => new Promise(setImmediate).then(value);
const fail = () => {
  throw new Error('It failed.');
};

/** A resolver that gives the value at once or later, or else nothing, an error or something of another type. */
const resolver = (value) =>
  fc.oneof(
    { weight: 24, arbitrary: value.map((each) => () => each) },
    { weight: 24, arbitrary: value.map((each) => () => later(() => each)) },
    fc.constantFrom(
      () => null,
      () => later(() => undefined),
      fail,
      () => later(fail),
      () => new Error('Given.'),
    ),
  );
const count = fc.oneof({ weight: 30, arbitrary: fc.nat(9) }, fc.constant('no number'));
const leaf = fc.record({
  __typename: fc.constant('Leaf'),
  name: resolver(fc.string()),
  count: resolver(count),
});
const list = (item) => fc.array(fc.option(item, { freq: 12 }), { maxLength: 3 });
// Only nullable items wait beside others: if a later one fails, graphql-js leaves their rejections unhandled.
const promised = (items) => items.map((each) => Promise.resolve(each));
const branch = (more = {}) =>
  fc.record({
    name: fc.string(),
    count: resolver(count),
    echo: fc.constant(({ text }) => text),
    surely: resolver(leaf),
    loose: resolver(list(leaf).map(promised)),
    strict: resolver(list(leaf).map((items) => items.slice(0, 1))),
    grid: resolver(list(list(count))),
    named: resolver(leaf),
    ...more,
  });

async function answer(executor, request) {
  const { data, errors = [] } = await executor({ schema, contextValue: {}, ...request });
  const reported = errors.map((error) => error.toJSON());
  // Which of several errors under one null is reported is a matter of timing.
  const stands = ({ path = [] }) => path.slice(0, -1).reduce((parent, key) => parent?.[key], data) != null;
  const standing = reported
    .filter((error) => !error.path || stands(error))
    .map((error) => JSON.stringify(error));
  return { text: JSON.stringify(data), failed: errors.length > 0, errors: standing.sort() };
}

async function compare(request) {
  const ours = await answer(executeOperation, request);
  expect(ours).toEqual(await answer(execute, request));
  return ours;
}

test('whatever resolvers give or throw, the answer is that of graphql-js, key for key', async () => {
  const root = fc.record({
    maybe: resolver(branch({ maybe: resolver(branch()) })),
    surely: resolver(branch()),
  });
  const variables = fc.record(
    { skip: fc.boolean(), text: fc.option(fc.string()) },
    { requiredKeys: ['skip'] },
  );
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(root, variables, async (rootValue, variableValues) => {
      const { text, failed } = await compare({ document, rootValue, variableValues });
      seen.add(text === 'null' ? 'nothing' : failed ? 'part' : 'whole');
    }),
    { seed: SEED, numRuns: 400 },
  );
  expect(seen).toEqual(new Set(['nothing', 'part', 'whole']));
});

test.each([
  ['introspection', { document: parse(getIntrospectionQuery()) }, false],
  ['a missing variable', { document }, true],
  ['an unknown operation', { document, operationName: 'Other' }, true],
  [
    "a root field's directive with a null",
    {
      document: parse('query ($b: Boolean = true) { maybe @skip(if: $b) { name } }'),
      variableValues: { b: null },
    },
    true,
  ],
])('so it is for %s', async (_case, request, fails) => {
  expect((await compare(request)).failed).toBe(fails);
});

test('mutations run one after another, each to its end, and stop when the whole answer is lost', async () => {
  const mutation = parse('mutation { a: surely { count } b: count c: surely { count } d: count }');
  for (const executor of [execute, executeOperation]) {
    const steps = [];
    const rootValue = {
      surely: () => (steps.push('surely') > 1 ? null : { count: () => later(() => steps.push('its count')) }),
      count: () => steps.push('count'),
    };
    expect((await answer(executor, { document: mutation, rootValue })).text).toBe('null');
    expect(steps).toEqual(['surely', 'its count', 'count', 'surely']);
  }
});
