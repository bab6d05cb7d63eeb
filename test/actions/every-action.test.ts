// Runs after the API tests, and checks their log of allowed and refused actions.
import { expect, test } from 'vitest';
import { ACTIONS } from '../../src/permissions/actions.js';
import { fieldsGuardedBy, guardedFields } from '../../src/permissions/shield/guard.js';
import { buildUnprotectedSchema } from '../../src/resolvers/schema.js';
import { readActionsLog } from '../support/actions-log.js';

test('every action guards at least one field', () => {
  const fields = guardedFields(buildUnprotectedSchema());
  expect(ACTIONS.filter((action) => fieldsGuardedBy(fields, action).length === 0)).toEqual([]);
});

test.each(['allowed', 'refused'])('the API tests saw every action %s through HTTP', (verdict) => {
  const seen = readActionsLog();
  expect(ACTIONS.filter((action) => !seen.has(`${action} ${verdict}`))).toEqual([]);
});
