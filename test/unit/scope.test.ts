// test/api/access/scopes.test.ts runs these conditions in PostgreSQL, and checks that they agree with decide().
import sql from 'sql-template-tag';
import { expect, test } from 'vitest';
import { Access } from '../../src/permissions/access.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { OPERATOR, participantPrincipal } from '../../src/permissions/principal.js';
import { admin, grant, inlineSqlValues, user } from '../support/principals.js';

const matrix = loadMatrix();
const accessFor = (principal) => new Access(matrix, principal);
const PLAIN = { environmentId: sql`env`, siteId: sql`site` };
const TAGGED = { ...PLAIN, tags: sql`tags` };
const crc = user(grant('site-crc', ['a'], { tagLevels: { arm: 'READ_ONLY', labs: 'NO_ACCESS' } }));
const blind = user(grant('site-viewer', ['a'], { defaultLevel: 'NO_ACCESS' }));
const mixed = user(
  grant('study-data-manager'),
  grant('site-viewer', ['a']),
  grant('site-viewer', ['z'], { environmentId: 'other' }),
);
const AT_A = 'env = "e" AND site = "a"';
const EXCEPT_A = 'env = "e" AND (site IS NULL OR site <> ALL(["a"]))';

test.each([
  ['EVENT_VIEW', `(${AT_A})`, crc, PLAIN],
  ['EVENT_VIEW', `(${AT_A})`, crc, TAGGED],
  ['FORM_READ', `(${AT_A})`, crc, PLAIN],
  ['FORM_READ', `(${AT_A} AND tags <@ ["@untagged","@contact","arm"]::text[])`, crc, TAGGED],
  ['FORM_READ', '(env = "e" AND site = ANY(["a","b"]))', user(grant('site-crc', ['a', 'b'])), PLAIN],
  ['FORM_READ', 'FALSE', blind, PLAIN],
  ['FORM_READ', 'FALSE', blind, TAGGED],
  ['RULE_VIEW', 'FALSE', crc, TAGGED],
  ['RULE_VIEW', '(env = "e")', user(grant('study-data-manager', ['ignored'])), PLAIN],
  ['RULE_VIEW', `(${EXCEPT_A})`, mixed, PLAIN],
  ['LOGOUT', 'TRUE', user(), PLAIN],
  ['LOGOUT', 'FALSE', { ...user(), service: true }, PLAIN],
  ['USER_LIST', '(TRUE)', admin(), PLAIN],
  ['USER_LIST', '(tags <@ ["@untagged"]::text[])', admin(), TAGGED],
  ['FORM_READ', 'TRUE', OPERATOR, TAGGED],
  ['FORM_READ', 'FALSE', participantPrincipal('p'), TAGGED],
])('%s is scoped to %s', (action, condition, principal, columns) => {
  expect(inlineSqlValues(accessFor(principal).scope(action, columns))).toBe(condition);
});

test('an action that a status can block has no scope', () => {
  expect(() => accessFor(crc).scope('FORM_EDIT', PLAIN)).toThrow("FORM_EDIT depends on a record's state");
});

test.each([
  [`(${EXCEPT_A} OR ${AT_A} OR env = "other" AND site = "z")`, 'env = ANY(["e","e","other"])', mixed],
  ['FALSE', 'TRUE', admin()],
  ['TRUE', 'TRUE', OPERATOR],
  ['FALSE', 'FALSE', participantPrincipal('p')],
])('roles reach %s, in the environments %s', (places, environments, principal) => {
  expect(inlineSqlValues(accessFor(principal).roleScope(PLAIN))).toBe(places);
  expect(inlineSqlValues(accessFor(principal).environmentScope(sql`env`))).toBe(environments);
});

test('several actions are scoped together, and a duplicate condition is dropped', () => {
  const all = (...actions) => inlineSqlValues(accessFor(mixed).scopeOfAll(actions, PLAIN));
  const one = (action) => inlineSqlValues(accessFor(mixed).scope(action, PLAIN));
  expect(all('EVENT_VIEW', 'PARTICIPANT_VIEW')).toBe(one('EVENT_VIEW'));
  expect(all('EVENT_VIEW', 'RULE_VIEW')).toBe(`${one('EVENT_VIEW')} AND ${one('RULE_VIEW')}`);
});

test('conditions that differ only in their values are both kept', () => {
  const reviewer = user(grant('site-crc', ['a'], { tagLevels: { arm: 'READ_ONLY' } }));
  const scopes = { FORM_READ: sql`tags <@ ${['a', 'b']}`, QUERY_VIEW: sql`tags <@ ${['a']}` };
  const access = Object.assign(accessFor(reviewer), { scope: (action) => scopes[action] });
  expect(inlineSqlValues(access.scopeOfAll(['FORM_READ', 'QUERY_VIEW'], TAGGED))).toBe(
    'tags <@ ["a","b"] AND tags <@ ["a"]',
  );
});
