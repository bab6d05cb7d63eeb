import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { transformWithOxc } from 'vite';
import { expect, test } from 'vitest';
import * as library from '../../src/permissions/index.js';
import { scratchFolder } from '../support/command.js';
import { LIBRARY_EXAMPLE, LIBRARY_OUTPUT } from '../support/library-example.js';

const { ANY_SITE, ANYWHERE, decide, loadMatrix } = library;
const matrix = loadMatrix();
const here = { environmentId: 'e', siteId: 's' };
const atSite = (role) => ({ grants: [{ environmentId: 'e', role, siteIds: ['s'] }] });
const inStudy = (role) => ({ grants: [{ environmentId: 'e', role }] });
const crc = atSite('site-crc');

// Within the checkout, the package's own name resolves through its `exports`.
const runModule = (code) =>
  execFileSync(process.execPath, ['--input-type=module', '--eval', code], { encoding: 'utf8' });

test('the documented example prints what the page says', async () => {
  const { code } = await transformWithOxc(LIBRARY_EXAMPLE, 'example.ts');
  expect(runModule(code)).toBe(LIBRARY_OUTPUT);
});

test('the library has these exports, and loads no database or server code', () => {
  expect(Object.keys(library).sort()).toEqual([
    'ACTIONS',
    'ANYWHERE',
    'ANY_SITE',
    'BASE_ROLES',
    'decide',
    'explain',
    'loadMatrix',
  ]);
  const hooks = `import { writeSync } from 'node:fs';
    export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`;
  const loaded = runModule(`import { register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hooks)}`)});
    await import('trialgate/permissions');`);
  const files = loaded.split('\n').filter((url) => url.startsWith('file:'));
  expect(files).toContainEqual(expect.stringMatching(/dist\/permissions\/decide\.js$/));
  const expected =
    /\/dist\/(permissions\/[\w-]+\.js|formats\/|errors\.js|entities\/enums\.js|domain\/design\/tags\.js|util\/byte-order-mark\.js)|\/(csv-parse|iconv-lite)\//;
  expect(files.filter((url) => !expected.test(url))).toEqual([]);
});

test.each([
  ['dist/permissions/decide.js'],
  ['dist/permissions/decide.js.map'],
  ['dist/permissions/decide', 'dist/permissions/decide.js'],
  ['dist/entities', 'dist/entities/index.js'],
  ['bin/trialgate.js'],
  ['matrix/matrix.tsv'],
  ['schema.graphql'],
  ['package.json'],
])('trialgate/%s resolves', (path, file = path) => {
  expect(createRequire(import.meta.url).resolve(`trialgate/${path}`)).toBe(resolve(file));
});

test.each([
  [crc, 'FORM_READ', { ...here, siteId: null }, 'NO_ROLE'],
  [inStudy('study-viewer'), 'FORM_READ', { ...here, siteId: null }, 'GRANTED'],
  [inStudy('site-crc'), 'FORM_READ', here, 'NO_ROLE'],
  [crc, 'PARTICIPANT_VIEW', { ...here, siteId: ANY_SITE }, 'GRANTED'],
  [crc, 'PARTICIPANT_VIEW', { environmentId: 'other', siteId: ANY_SITE }, 'NO_ROLE'],
  [crc, 'FORM_READ', { ...here, contact: true }, 'GRANTED'],
  [atSite('site-monitor'), 'FORM_READ', { ...here, contact: true }, 'FORM_LEVEL_TOO_LOW'],
  [crc, 'FORM_READ', { ...here, formTag: 'genetics' }, 'FORM_LEVEL_TOO_LOW'],
  [atSite({ base: 'site-crc', defaultLevel: 'READ_ONLY' }), 'FORM_EDIT', here, 'FORM_LEVEL_TOO_LOW'],
  [crc, 'PARTICIPANT_INVITE', here, 'MODULE_OFF'],
  [crc, 'PARTICIPANT_INVITE', { ...here, modules: ['PARTICIPATE'] }, 'GRANTED'],
  [inStudy({ base: 'study-data-manager' }), 'USER_LIST', ANYWHERE, 'GRANTED'],
  [
    inStudy({ base: 'study-data-manager', manageStudy: false }),
    'USER_LIST',
    ANYWHERE,
    'MANAGE_STUDY_REQUIRED',
  ],
  [{ admin: true, grants: [] }, 'ADMINISTRATION_VIEW', ANYWHERE, 'GRANTED'],
  [{ admin: true, grants: [] }, 'FORM_READ', here, 'NO_ROLE'],
])('decision %#', (user, action, resource, reason) => {
  expect(decide(matrix, user, action, resource)).toEqual({ allowed: reason === 'GRANTED', reason });
});

test('a lock blocks writing contact details, and not reading them', () => {
  const locked = { ...here, conditions: ['SITE_LOCKED'] };
  expect(decide(matrix, crc, 'CONTACT_MANAGE', locked).reason).toBe('GRANTED');
  expect(decide(matrix, crc, 'CONTACT_MANAGE', locked, { writing: true }).reason).toBe('SITE_LOCKED');
});

test("the matrix loads as printed, or from one's own file", () => {
  const closes = (table) =>
    decide(table, inStudy('study-monitor'), 'REVIEW_TABLE_CLOSE_QUERIES', here).allowed;
  const file = join(scratchFolder(), 'own.tsv');
  writeFileSync(file, readFileSync('matrix/matrix.tsv'));
  const own = loadMatrix({ file });
  expect([matrix, loadMatrix({ errata: false }), own].map(closes)).toEqual([true, false, false]);
  expect([matrix.custom, own.custom]).toEqual([false, true]);
});

test.each([
  [crc, 'constructor', here, "action must be one that the matrix has, not 'constructor'."],
  [crc, 'FORM_READ', undefined, 'resource must be an object, not undefined.'],
  [crc, 'FORM_READ', { environmentId: 'e' }, 'resource.siteId must be a string'],
  [crc, 'FORM_READ', { ...here, tags: ['unblinded'] }, 'resource has no field "tags".'],
  [crc, 'FORM_READ', { ...here, itemTags: '' }, 'resource.itemTags must be an array'],
  [crc, 'FORM_READ', { ...here, formTag: '@untagged' }, 'resource.formTag must be a tag'],
  [crc, 'FORM_EDIT', { ...here, conditions: ['LOCKED'] }, 'resource.conditions[0] must be one of'],
  [{ admin: 'false', grants: [] }, 'USER_LIST', here, "user.admin must be true or false, not 'false'."],
  [{ kind: 'OPERATOR', grants: [] }, 'FORM_READ', here, 'user has no field "kind".'],
  [atSite('admin'), 'FORM_READ', here, 'user.grants[0].role must be one of'],
  [atSite('study-monitor'), 'FORM_READ', here, 'user.grants[0] has a study role'],
  [atSite({ base: 'site-crc', defaultLevel: 'Edit' }), 'FORM_READ', here, 'role.defaultLevel must be one of'],
])('bad argument %# is named', (user, action, resource, message) => {
  expect(() => decide(matrix, user, action, resource)).toThrow(message);
});
