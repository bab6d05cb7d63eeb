import fc from 'fast-check';
import { BASE_ROLES, LEVELS } from '../../src/entities/enums.js';
import { ACTIONS } from '../../src/permissions/actions.js';
import { parseCell } from '../../src/permissions/cell-parser.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { narrowToToken } from '../../src/permissions/narrowing.js';

export const SEED = 20_261_220;

const role = (tags) =>
  fc.record({
    name: fc.constant('generated'),
    base: fc.constantFrom(...BASE_ROLES),
    defaultLevel: fc.option(fc.constantFrom(...LEVELS), { freq: 2 }),
    tagLevels: fc
      .array(fc.tuple(fc.constantFrom(...tags), fc.constantFrom(...LEVELS)), { maxLength: 3 })
      .map((pairs) => new Map(pairs)),
    manageStudy: fc.boolean(),
    coding: fc.constantFrom('NONE', 'CODER', 'REVIEWER'),
  });

/**
 * Generates users with up to three roles in each environment. As in the database, no two of a user's roles share a
 * site.
 */
export function anyUser(sitesByEnvironment, tags) {
  const grantsIn = ([environmentId, siteIds]) =>
    fc
      .tuple(
        fc.array(role(tags), { maxLength: 3 }),
        fc.array(fc.nat(3), { minLength: siteIds.length, maxLength: siteIds.length }),
      )
      .map(([roles, owners]) => {
        const studyRole = roles.find(({ base }) => base.startsWith('study-'));
        return roles
          .filter((each) => each === studyRole || each.base.startsWith('site-'))
          .map((each, index) => ({
            environmentId,
            role: each,
            siteIds: new Set(each === studyRole ? [] : siteIds.filter((_site, at) => owners[at] === index)),
          }));
      });
  return fc.record({
    kind: fc.constant('USER'),
    id: fc.uuid(),
    name: fc.constant('generated'),
    admin: fc.boolean(),
    grants: fc.tuple(...Object.entries(sitesByEnvironment).map(grantsIn)).map((lists) => lists.flat()),
  });
}

/**
 * Generates token restrictions that omit about a quarter of the actions. Half also limit the sites. The API would
 * reject some of them.
 */
export const anyNarrowing = (sitesByEnvironment) =>
  fc.record({
    id: fc.uuid(),
    actions: fc
      .array(fc.constantFrom(...ACTIONS), { maxLength: 80, size: 'max' })
      .map((lacking) => ACTIONS.filter((action) => !lacking.includes(action))),
    sites: fc.option(
      fc.subarray(
        Object.entries(sitesByEnvironment).flatMap(([environmentId, ids]) =>
          ids.map((id) => ({ id, environmentId })),
        ),
      ),
      { freq: 2 },
    ),
  });

/** Generates users as `anyUser` does, each restricted by an API token. */
export const anyTokenUser = (sitesByEnvironment, tags) =>
  fc
    .tuple(anyUser(sitesByEnvironment, tags), anyNarrowing(sitesByEnvironment))
    .map((pair) => narrowToToken(...pair));

const shipped = loadMatrix();

/** Generates variants of the default matrix, with some cells of these actions changed as an organisation might. */
export const anyMatrix = (actions) =>
  fc
    .array(
      fc.tuple(
        fc.constantFrom(...actions),
        fc.constantFrom(...BASE_ROLES, 'admin'),
        fc.constantFrom('-', 'X', 'X*', 'C1', 'C2,C5', 'C3', 'C4', 'C5'),
      ),
      { maxLength: 40, size: 'max' },
    )
    .map((changes) => {
      const rows = { ...shipped.rows };
      for (const [action, column, mark] of changes) {
        const cell = parseCell(column === 'admin' ? 'X' : mark, column);
        rows[action] = { ...rows[action], cells: { ...rows[action].cells, [column]: cell } };
      }
      return { ...shipped, rows, [fc.toStringMethod]: () => JSON.stringify(changes) };
    });
