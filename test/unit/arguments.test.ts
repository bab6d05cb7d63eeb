import { expect, test } from 'vitest';
import { readResource, readUser } from '../../src/permissions/arguments.js';
import { ANY_SITE, ANYWHERE, decide, loadMatrix } from '../../src/permissions/index.js';
import { grant } from '../support/principals.js';

const matrix = loadMatrix();
const here = { environmentId: 'e', siteId: 'a' };
const userWithGrant = (more) => ({ grants: [{ environmentId: 'e', role: 'site-crc', ...more }] });
const userWithCustomRole = (more) => userWithGrant({ role: { base: 'site-crc', ...more } });

test("the library's users and resources are converted to the internal types", () => {
  const settings = { defaultLevel: 'REVIEW', tagLevels: { arm: 'EDIT' }, manageStudy: true, coding: 'CODER' };
  expect(readUser(userWithCustomRole(settings))).toEqual({
    kind: 'USER',
    id: '',
    name: '',
    admin: false,
    grants: [grant('site-crc', [], settings)],
  });
  expect(readUser(userWithCustomRole({})).grants).toEqual([grant('site-crc')]);
  expect(readResource({ ...here, formTag: 'labs', itemTags: ['arm'], contact: true })).toEqual({
    place: { kind: 'site', ...here },
    tags: ['labs', 'arm', '@contact'],
    conditions: [],
    modules: [],
  });
  expect(readResource({ ...here, siteId: ANY_SITE }).place).toEqual({
    kind: 'environment',
    environmentId: 'e',
  });
  expect([ANY_SITE, ANYWHERE].map(String)).toEqual(['Symbol(ANY_SITE)', 'Symbol(ANYWHERE)']);
});

test.each([
  [{ grants: {} }, 'user.grants must be an array, not {}.'],
  [{ grants: [[{ role: 1 }]] }, 'user.grants[0] must be an object, not [ [Object] ].'],
  [{ grants: [], roles: [] }, 'user has no field "roles". It has admin, grants.'],
  [
    userWithGrant({ environmentId: '' }),
    "user.grants[0].environmentId must be a string that is not empty, not ''.",
  ],
  [userWithGrant({ siteIds: [1] }), 'user.grants[0].siteIds[0] must be a string'],
  [userWithCustomRole({ level: 'EDIT' }), 'user.grants[0].role has no field "level".'],
  [userWithCustomRole({ base: 'crc' }), 'user.grants[0].role.base must be one of'],
  [userWithCustomRole({ tagLevels: new Map() }), 'user.grants[0].role.tagLevels must be an object'],
  [
    userWithCustomRole({ tagLevels: { '@contact': 'EDIT' } }),
    'A key of user.grants[0].role.tagLevels must be a tag',
  ],
  [userWithCustomRole({ tagLevels: { arm: 'ALL' } }), 'user.grants[0].role.tagLevels.arm must be one of'],
  [userWithCustomRole({ manageStudy: 1 }), 'user.grants[0].role.manageStudy must be true or false'],
  [
    userWithCustomRole({ coding: true }),
    'user.grants[0].role.coding must be one of NONE, CODER, REVIEWER, not true.',
  ],
])('the error for invalid user %# names the field', (user, message) =>
  expect(() => readUser(user)).toThrow(message),
);

test.each([
  [{ environmentId: 1 }, 'resource.environmentId must be a string'],
  [{ contact: 'no' }, 'resource.contact must be true or false'],
  [{ modules: ['CODE'] }, 'resource.modules[0] must be one of'],
])('the error for invalid resource %# names the field', (more, message) =>
  expect(() => readResource({ ...here, ...more })).toThrow(message),
);

test('the error for an invalid option names it', () => {
  const deciding = (table, options) => () => decide(table, userWithGrant(), 'LOGOUT', here, options);
  expect(() => loadMatrix({ path: 'x' })).toThrow('options has no field "path".');
  expect(() => loadMatrix({ errata: 'off' })).toThrow('options.errata must be true or false');
  expect(deciding({ custom: false })).toThrow('matrix must come from loadMatrix().');
  expect(deciding(matrix, { write: true })).toThrow('options has no field "write".');
  expect(deciding(matrix, { writing: 1 })).toThrow('options.writing must be true or false');
});
