import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DATA_TYPES } from '../../src/domain/design/model.js';
import { parseValue } from '../../src/domain/values.js';
import { SEED } from '../support/arbitraries.js';

const choices = ['a', 'b', 'c d'].map((code) => ({ code, label: code }));
const parse = (dataType, text) => parseValue({ dataType, choices }, text);

test.each([
  ['TEXT', ' =1+1\n°', ' =1+1\n°'],
  ['TEXT', ' \t', null],
  ['INTEGER', ' +007 ', '7'],
  ['INTEGER', '-0', '0'],
  ['INTEGER', '12345678901234567890', '12345678901234567890'],
  ['DECIMAL', '1.50', '1.50'],
  ['DECIMAL', '-.5', '-0.5'],
  ['DECIMAL', '3.', '3'],
  ['DATE', '2024-02-29', '2024-02-29'],
  ['DATE', '2000-02-29', '2000-02-29'],
  ['PARTIAL_DATE', '1959-12', '1959-12'],
  ['TIME', '23:59:59.5+01:00', '23:59:59.5+01:00'],
  ['DATE_TIME', '2026-01-05 08:30', '2026-01-05T08:30'],
  ['BOOLEAN', '1', 'true'],
  ['BOOLEAN', 'FALSE', 'false'],
  ['SELECT_ONE', 'c d', 'c d'],
  ['SELECT_MULTIPLE', 'c d, a,a', 'a,c d'],
  ['SELECT_MULTIPLE', 'b a', 'a,b'],
])('%s %j is stored as %j', (dataType, text, value) => {
  expect(parse(dataType, text)).toEqual({ value });
});

test.each([
  ['TEXT', 'a\0b', 'U+0000'],
  ['TEXT', '\uD800', 'U+D800'],
  ['TEXT', 'x'.repeat(10_001), 'at most 10000'],
  ['INTEGER', '1.0', 'a whole number'],
  ['INTEGER', '1e3', 'a whole number'],
  ['DECIMAL', '1,5', 'a point'],
  ['DECIMAL', '.', 'a number'],
  ['DATE', '1900-02-29', 'a real date'],
  ['DATE', '2026-04-31', 'a real date'],
  ['DATE', '0000-01-01', 'a real date'],
  ['DATE', '2026-04', 'a real date'],
  ['PARTIAL_DATE', '2026-13', 'a real date'],
  ['TIME', '24:00', 'a time'],
  ['DATE_TIME', '2026-01-05', 'a date and time'],
  ['BOOLEAN', 'constructor', 'true or false'],
  ['SELECT_ONE', 'A', 'one of the codes a, b, c d'],
  ['SELECT_MULTIPLE', 'a,z', 'list of the codes'],
])('case %#: a bad %s is refused', (dataType, text, problem) => {
  expect(parse(dataType, text).problem).toContain(problem);
});

test('parsing a canonical value leaves it unchanged', () => {
  const text = fc.string({ unit: fc.constantFrom(...'00112.-+ ,ab') });
  fc.assert(
    fc.property(fc.constantFrom(...DATA_TYPES), text, (dataType, given) => {
      const { value = null } = parse(dataType, given);
      expect(parse(dataType, value)).toEqual({ value });
    }),
    { seed: SEED, numRuns: 2000 },
  );
});
