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

const asyncValue = (value) => new Promise(setImmediate).then(value);
const fail = () => {
  throw new Error('It failed.');
};

/** A resolver that gives the value at once or later, or else nothing, an error or something of another type. */
const resolver = (value) =>
  fc.oneof(
    { weight: 24, arbitrary: value.map((each) => () => each) },
    { weight: 24, arbitrary: value.map((each) => () => asyncValue(() => each)) },
    fc.constantFrom(
      () => null,
      () => asyncValue(() => undefined),
      fail,
      () => asyncValue(fail),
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
// Only nullable items are promises, because graphql-js leaves their rejections unhandled if a later
// non-null item fails.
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

async function runWith(executor, request) {
  const { data, errors = [] } = await executor({ schema, contextValue: {}, ...request });
  const reported = errors.map((error) => error.toJSON());
  // Which of several errors under one null is reported is a matter of timing.
  const hasSurvivingParent = ({ path = [] }) =>
    path.slice(0, -1).reduce((parent, key) => parent?.[key], data) != null;
  const comparableErrors = reported
    .filter((error) => !error.path || hasSurvivingParent(error))
    .map((error) => JSON.stringify(error));
  return { text: JSON.stringify(data), failed: errors.length > 0, errors: comparableErrors.sort() };
}

async function compare(request) {
  const ours = await runWith(executeOperation, request);
  expect(ours).toEqual(await runWith(execute, request));
  return ours;
}

test('whatever resolvers return or throw, the response matches graphql-js, including key order', async () => {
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
])('the response matches graphql-js for %s', async (_case, request, fails) => {
  expect((await compare(request)).failed).toBe(fails);
});

test('mutations run one after another, each to its end, and stop when data becomes null', async () => {
  const mutation = parse('mutation { a: surely { count } b: count c: surely { count } d: count }');
  for (const executor of [execute, executeOperation]) {
    const steps = [];
    const rootValue = {
      surely: () =>
        steps.push('surely') > 1 ? null : { count: () => asyncValue(() => steps.push('its count')) },
      count: () => steps.push('count'),
    };
    expect((await runWith(executor, { document: mutation, rootValue })).text).toBe('null');
    expect(steps).toEqual(['surely', 'its count', 'count', 'surely']);
  }
});
