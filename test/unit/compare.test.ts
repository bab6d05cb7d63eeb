import { expect, test } from 'vitest';
import {
  listAccessChanges,
  diffActions,
  grantsInEnvironment,
  levelDependentActions,
  unblockedResourceAt,
} from '../../src/permissions/compare.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { at, grant, user } from '../support/principals.js';

const matrix = loadMatrix();
const changes = (before, after) => listAccessChanges(matrix, user(...before), user(...after), 'e');
const viewer = (sites, settings) => grant('site-viewer', sites, settings);

test('rights are compared on a record that nothing blocks', () => {
  expect(unblockedResourceAt('e', 'a')).toEqual(at('a'));
});

test('the level-dependent actions are those with C3, C4 or C5 in a cell', () => {
  const levelled = matrix.printed.filter(({ marks }) => /C[345]/.test(Object.values(marks).join()));
  expect(levelDependentActions(matrix)).toEqual(levelled.map(({ key }) => key));
});

test('the same roles, or a change in another environment, change nothing', () => {
  const both = [viewer(['a']), viewer(['z'], { environmentId: 'other' })];
  expect(changes([viewer(['a'])], both)).toEqual([]);
  expect(grantsInEnvironment(user(...both), 'e')).toEqual([viewer(['a'])]);
});

test('a level on a tag is gained and lost at the sites of its role', () => {
  const [reading, reviewing] = ['READ_ONLY', 'REVIEW'].map((arm) => [viewer(['a'], { tagLevels: { arm } })]);
  const actions = ['QUERY_WRITE', 'ANNOTATION_ADD'];
  expect(changes(reading, reviewing)).toEqual([{ siteId: 'a', tag: 'arm', gained: actions, lost: [] }]);
  expect(changes(reviewing, reading)).toEqual([{ siteId: 'a', tag: 'arm', gained: [], lost: actions }]);
});

test("a study role's gains apply at every site, and actions that need no level are listed once", () => {
  const found = changes([], [grant('study-viewer', [], { tagLevels: { arm: 'READ_ONLY' } })]);
  expect(
    found.map(({ siteId, tag, gained }) => [
      siteId,
      tag,
      gained.includes('EVENT_VIEW'),
      gained.includes('FORM_READ'),
    ]),
  ).toEqual([
    [null, null, true, true],
    [null, 'arm', false, true],
  ]);
});

test('gaining one action and losing another is a change', () => {
  const cells = (column) => ({
    ...matrix.rows.RULE_ADD.cells,
    [column]: matrix.rows.EVENT_VIEW.cells[column],
  });
  const rows = Object.fromEntries(Object.keys(matrix.rows).map((action) => [action, matrix.rows.RULE_ADD]));
  Object.assign(rows, {
    EVENT_VIEW: { cells: cells('site-crc') },
    AUDIT_VIEW: { cells: cells('site-viewer') },
  });
  expect(
    listAccessChanges({ ...matrix, rows }, user(grant('site-crc', ['a'])), user(viewer(['a'])), 'e'),
  ).toEqual([{ siteId: 'a', tag: null, gained: ['AUDIT_VIEW'], lost: ['EVENT_VIEW'] }]);
});

test('one action is a difference', () => {
  const [before, after] = [user(), user(viewer(['a']))].map((who) => [who, at('a')]);
  expect(diffActions(matrix, ['EVENT_VIEW'], before, after)).toEqual({ gained: ['EVENT_VIEW'], lost: [] });
});
