import { readFileSync } from 'node:fs';
import { isIntrospectionType, isSpecifiedScalarType, lexicographicSortSchema, printSchema } from 'graphql';
import { expect, test } from 'vitest';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { protectSchema } from '../../src/permissions/shield/protect.js';
import { buildSchema, buildUnprotectedSchema } from '../../src/resolvers/schema.js';

const { schema } = buildSchema(loadMatrix());
const description = (type, field, of = schema) => of.getType(type).getFields()[field].description;

test('schema.graphql is what the code serves (else: npm run generate)', () => {
  expect(`${printSchema(lexicographicSortSchema(schema))}\n`).toBe(readFileSync('schema.graphql', 'utf8'));
});

test('a field without a guard keeps the server from starting', () => {
  const open = buildUnprotectedSchema();
  open.getType('Participant').getFields().label.extensions = {};
  expect(() => protectSchema(open)).toThrow('These fields declare no guard: Participant.label.');
});

test('every type and field has a description', () => {
  const types = Object.values(buildUnprotectedSchema().getTypeMap()).filter(
    (type) => !isIntrospectionType(type) && !isSpecifiedScalarType(type),
  );
  const parts = types.flatMap((type) => [type, ...Object.values(type.getFields?.() ?? {})]);
  expect(
    parts
      .filter((part) => !part.description)
      .map(({ name }) => name)
      .sort(),
  ).toEqual(['Mutation', 'Query', 'Subscription']);
});

test("a field's description names its action and who holds it, under the matrix in force", () => {
  expect(description('Participant', 'contact')).toContain(
    'Guarded by `CONTACT_MANAGE`, held by Site CRC, Site Investigator.',
  );
  expect(description('Mutation', 'dataQueryClose')).toContain(
    'Study Monitor, Site Data Manager, Site Monitor, with level Review or higher',
  );
  expect(description('Mutation', 'login')).toContain('Public');

  const own = loadMatrix();
  own.rows.CONTACT_MANAGE.cells['site-investigator'] = null;
  expect(description('Participant', 'contact', buildSchema(own).schema)).toContain('held by Site CRC.');
});
