import { readFileSync } from 'node:fs';
import { buildSchema, findBreakingChanges } from 'graphql';
import { expect, test } from 'vitest';
import { corpusPath } from '../support/corpus.js';

const readReference = (name) => readFileSync(corpusPath('..', name), 'utf8');

test('the schema keeps every name and shape of the contract', () => {
  const contract = buildSchema(readReference('contract.graphql'));
  expect(findBreakingChanges(contract, buildSchema(readFileSync('schema.graphql', 'utf8')))).toEqual([]);
});

test('the matrix and its errata are the specified ones', () => {
  const cells = (text) => text.split('\n').map((line) => line.split('\t').slice(0, 4));
  expect(readFileSync('matrix/matrix.tsv', 'utf8')).toBe(readReference('matrix/matrix.tsv'));
  expect(cells(readFileSync('matrix/errata.tsv', 'utf8'))).toEqual(cells(readReference('matrix/errata.tsv')));
});
