import { describe, expect, test } from 'vitest';
import { decide } from '../../src/permissions/decide.js';
import { dependsOnState } from '../../src/permissions/gates.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { baseRole } from '../../src/permissions/principal.js';
import { ANYWHERE, CONDITIONS, siteResource, childResource } from '../../src/permissions/resource.js';

const matrix = loadMatrix();
const state = {
  environmentId: 'e',
  environmentStatus: 'AVAILABLE',
  modules: ANYWHERE.modules,
  siteId: 'a',
  siteStatus: 'AVAILABLE',
};
const site = (changes = {}) => siteResource({ ...state, ...changes });
const grant = (base, siteIds = ['a'], settings = {}) => ({
  environmentId: 'e',
  role: { ...baseRole(base), ...settings },
  siteIds: new Set(siteIds),
});
const user = (...grants) => ({ kind: 'USER', admin: false, grants });
const reason = (principal, action, resource, options = {}) =>
  decide(matrix, principal, action, resource, options).reason;

describe('reasons', () => {
  test.each([
    ['PARTICIPANT_VIEW', 'NO_ROLE', user()],
    ['LOGOUT', 'GRANTED', user()],
    ['PARTICIPANT_ADD', 'ROLE_LACKS_ACTION', user(grant('site-monitor'))],
    ['FORM_EDIT', 'FORM_LEVEL_TOO_LOW', user(grant('site-monitor'))],
    ['CASEBOOK_ARCHIVAL', 'ADMIN_REQUIRED', user(grant('study-data-manager'))],
    ['USER_LIST', 'MANAGE_STUDY_REQUIRED', user(grant('study-data-manager', [], { manageStudy: false }))],
    ['CODING_REVIEW', 'CODING_PERMISSION_REQUIRED', user(grant('study-monitor', [], { coding: 'CODER' }))],
  ])('%s can be %s', (action, expected, principal) => {
    expect(reason(principal, action, site())).toBe(expected);
  });

  test('a site role without a site reaches nothing', () => {
    for (const resource of [ANYWHERE, site(), site({ siteId: null })]) {
      expect(reason(user(grant('site-crc', [])), 'PARTICIPANT_VIEW', resource)).toBe('NO_ROLE');
    }
  });

  test('with several roles, the most specific denial is reported', () => {
    const principal = user(
      grant('site-crc', ['a']),
      grant('site-monitor', ['b'], { defaultLevel: 'READ_ONLY' }),
    );
    expect(reason(principal, 'QUERY_CLOSE', ANYWHERE)).toBe('FORM_LEVEL_TOO_LOW');
  });

  test("a site's own role comes before a study role", () => {
    const principal = user(grant('study-data-manager', []), grant('site-viewer', ['a']));
    expect(reason(principal, 'EVENT_LOCK', site())).toBe('ROLE_LACKS_ACTION');
    expect(reason(principal, 'EVENT_LOCK', site({ siteId: 'b' }))).toBe('GRANTED');
  });
});

describe('tags', () => {
  const tagLevels = new Map(Object.entries({ labs: 'REVIEW', arm: 'EDIT' }));
  const countAllowed = (principal, tags) =>
    ['FORM_READ', 'QUERY_WRITE', 'FORM_EDIT'].filter(
      (action) => reason(principal, action, { ...site(), tags }) === 'GRANTED',
    ).length;

  test.each([
    ['site-crc', ['labs'], 2],
    ['site-crc', ['unmentioned'], 0],
    ['site-crc', ['labs', 'arm'], 2],
    ['site-viewer', ['arm'], 3],
    ['site-viewer', ['@untagged', 'arm'], 1],
    ['site-crc', ['@untagged', '@contact'], 3],
    ['site-investigator', ['labs', '@contact'], 2],
    ['site-data-manager', ['@untagged', '@contact'], 0],
    ['study-data-specialist', ['@untagged', '@contact'], 0],
  ])('%s on %j holds %i of read, query and edit', (base, tags, count) => {
    expect(countAllowed(user(grant(base, ['a'], { tagLevels })), tags)).toBe(count);
  });

  test('a custom role cannot give itself the contact tag', () => {
    const principal = user(grant('site-monitor', ['a'], { tagLevels: new Map([['@contact', 'EDIT']]) }));
    expect(countAllowed(principal, ['@untagged', '@contact'])).toBe(0);
  });

  test('the admin column opens untagged records only', () => {
    const admin = { ...user(), admin: true };
    expect(reason(admin, 'CASEBOOK_ARCHIVAL', site())).toBe('GRANTED');
    expect(reason(admin, 'CASEBOOK_ARCHIVAL', { ...site(), tags: ['@untagged', 'arm'] })).toBe('NO_ROLE');
  });
});

describe('statuses', () => {
  const manager = user(grant('study-data-manager', []));

  test.each([
    [{ environmentStatus: 'DESIGN' }, 'STUDY_NOT_PUBLISHED', false],
    [{ environmentStatus: 'FROZEN' }, 'STUDY_FROZEN', true],
    [{ environmentStatus: 'LOCKED' }, 'STUDY_LOCKED', false],
    [{ environmentStatus: 'ARCHIVED' }, 'STUDY_ARCHIVED', false],
    [{ siteStatus: 'PENDING' }, 'SITE_PENDING', false],
    [{ siteStatus: 'FROZEN' }, 'SITE_FROZEN', true],
    [{ siteStatus: 'LOCKED' }, 'SITE_LOCKED', false],
  ])('%j blocks changes with %s; queries are still allowed: %s', (changes, blocked, queries) => {
    for (const action of [
      'PARTICIPANT_ADD',
      'FORM_EDIT',
      'EVENT_LOCK',
      'PARTICIPANT_REASSIGN',
      'IMPORT_XML',
    ]) {
      expect(reason(manager, action, site(changes))).toBe(blocked);
    }
    expect(reason(manager, 'QUERY_WRITE', site(changes))).toBe(queries ? 'GRANTED' : blocked);
    expect(reason(manager, 'FORM_READ', site(changes))).toBe('GRANTED');
  });

  test('the stricter of study and site applies', () => {
    expect(reason(manager, 'QUERY_CLOSE', site({ environmentStatus: 'FROZEN', siteStatus: 'LOCKED' }))).toBe(
      'SITE_LOCKED',
    );
  });

  test.each([
    ['FORM_EDIT', []],
    ['PARTICIPANT_REMOVE', ['PARTICIPANT_REMOVED']],
    ['EVENT_CHANGE_STATUS', ['EVENT_SKIPPED', 'EVENT_STOPPED']],
    ['EVENT_LOCK', ['EVENT_LOCKED', 'EVENT_SKIPPED', 'EVENT_STOPPED']],
    ['EVENT_REMOVE', ['EVENT_REMOVED', 'EVENT_SKIPPED', 'EVENT_STOPPED']],
    ['FORM_REMOVE', ['EVENT_SKIPPED', 'EVENT_STOPPED', 'FORM_REMOVED']],
    ['SDV_VERIFY', ['STUDY_FROZEN', 'SITE_FROZEN', 'EVENT_SKIPPED', 'EVENT_STOPPED']],
  ])('%s is still allowed only under %j', (action, nonBlocking) => {
    expect(
      CONDITIONS.filter(
        (condition) => reason(manager, action, childResource(site(), [condition])) === 'GRANTED',
      ),
    ).toEqual([...nonBlocking, ...(action === 'FORM_EDIT' ? [] : ['CONSENT_SIGNED'])]);
  });

  test('contact details can be read, but not changed, at a locked site', () => {
    const crc = user(grant('site-crc'));
    const locked = site({ siteStatus: 'LOCKED' });
    expect(reason(crc, 'CONTACT_MANAGE', locked)).toBe('GRANTED');
    expect(reason(crc, 'CONTACT_MANAGE', locked, { writing: true })).toBe('SITE_LOCKED');
  });

  test('every row with a status note has a gate, except those that only read', () => {
    const ungated = Object.values(matrix.rows).filter(
      ({ note, action }) => note.startsWith('*') && !dependsOnState(action),
    );
    expect(ungated.map(({ action }) => action)).toEqual([
      'QUERY_VIEW_IN_RECORD',
      'QUERY_VIEW',
      'SDV_VIEW_FORM',
      'SDV_VIEW_ITEMS',
    ]);
    expect(reason(manager, 'BUILD_ACCESS_GO', site({ environmentStatus: 'DESIGN' }))).toBe(
      'STUDY_NOT_PUBLISHED',
    );
    expect(reason(manager, 'BUILD_ACCESS_GO', site({ environmentStatus: 'LOCKED' }))).toBe('GRANTED');
  });

  test.each([
    ['PARTICIPATE', 'PARTICIPANT_INVITE'],
    ['CONSENT', 'CONSENT_VIEW'],
    ['TRANSFORMATION', 'TRANSFORMATION_UPLOAD'],
  ])('%s must be on for %s', (module, action) => {
    const crc = user(grant('site-crc'));
    expect(reason(crc, action, site({ modules: [module] }))).toBe('GRANTED');
    expect(reason(crc, action, site({ modules: ['CODING'] }))).toBe('MODULE_OFF');
  });
});
