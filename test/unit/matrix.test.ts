import { describe, expect, test } from 'vitest';
import { ACTIONS } from '../../src/permissions/actions.js';
import { decide } from '../../src/permissions/decide.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { baseRole } from '../../src/permissions/principal.js';
import { ANYWHERE } from '../../src/permissions/resource.js';
import { markAllows, PRINTED_COLUMNS, printedRows } from '../support/printed-matrix.js';

const LEVELS = { NO_ACCESS: '', READ_ONLY: 'Read Only', REVIEW: 'Review', EDIT: 'Edit' };
const at = (siteId, environmentId = 'here') => ({
  ...ANYWHERE,
  place: { kind: 'site', environmentId, siteId },
});

const SETTINGS = [false, true].flatMap((admin) =>
  [false, true].flatMap((manageStudy) =>
    ['NONE', 'CODER', 'REVIEWER'].flatMap((coding) =>
      Object.keys(LEVELS).map((defaultLevel) => ({ admin, manageStudy, coding, defaultLevel })),
    ),
  ),
);

function userWith(column, { admin, ...settings }) {
  const grant = {
    environmentId: 'here',
    role: { ...baseRole(column), ...settings },
    siteIds: new Set(['own']),
  };
  return { kind: 'USER', admin, grants: column === 'admin' ? [] : [grant] };
}

test('the product has the 119 printed rows, with their labels and notes', () => {
  const printed = printedRows({ errata: false }).map(({ key, label, note }) => ({ key, label, note }));
  expect(printed).toHaveLength(119);
  expect(loadMatrix().printed.slice(0, 119)).toMatchObject(printed);
  expect(Object.keys(loadMatrix().rows)).toEqual(ACTIONS);
});

describe.each([true, false])('with errata %s', (errata) => {
  const matrix = loadMatrix({ errata });
  const rows = printedRows({ errata });
  const actions = rows.filter(({ key }) => key !== 'DEFAULT_FORM_LEVEL');
  const universalActions = ['PROFILE_UPDATE', 'LINK_SUPPORT', 'LOGOUT'];

  test.each(PRINTED_COLUMNS)(
    'every cell of %s holds under every setting of the role, and only within its reach',
    (column) => {
      const mismatches = [];
      for (const settings of SETTINGS) {
        const user = userWith(column, settings);
        for (const { key, marks } of actions) {
          const anywhere = universalActions.includes(key) || (settings.admin && marks.admin === 'X');
          const byRole =
            column !== 'admin' &&
            markAllows(key, marks[column], { ...settings, level: LEVELS[settings.defaultLevel] });
          const byStudyRole = byRole && column.startsWith('study-');
          const cases = [
            [at('own'), byRole],
            [at('other'), byStudyRole],
            [at(null), byStudyRole],
            [at('own', 'elsewhere'), false],
          ];
          for (const [resource, expected] of cases) {
            if (decide(matrix, user, key, resource).allowed !== (expected || anywhere))
              mismatches.push({ key, settings, ...resource.place });
          }
        }
      }
      expect(mismatches.slice(0, 5)).toEqual([]);
    },
  );

  test('the default levels are the printed ones', () => {
    const { marks } = rows.find(({ key }) => key === 'DEFAULT_FORM_LEVEL');
    expect(PRINTED_COLUMNS.map((column) => LEVELS[matrix.levels.DEFAULT_FORM_LEVEL[column]])).toEqual(
      Object.values(marks),
    );
  });

  test('it reports the corrections that it applied', () => {
    expect(matrix.errata).toHaveLength(errata ? 9 : 0);
  });
});
