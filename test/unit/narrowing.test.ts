import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BASE_ROLES } from '../../src/entities/enums.js';
import { ACTIONS } from '../../src/permissions/actions.js';
import { decide } from '../../src/permissions/decide.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { narrowToToken, PERSONAL_ACTIONS, SITE_ACTIONS } from '../../src/permissions/narrowing.js';
import { ANYWHERE } from '../../src/permissions/resource.js';
import { anyMatrix, anyNarrowing, anyUser, SEED } from '../support/arbitraries.js';

const SITES = { first: ['a', 'b', 'c'], second: ['d'] };
const PLACES = [
  { kind: 'anywhere' },
  { kind: 'study', environmentIds: ['first'] },
  ...Object.entries(SITES).flatMap(([environmentId, sites]) => [
    { kind: 'environment', environmentId },
    ...[...sites, null].map((siteId) => ({ kind: 'site', environmentId, siteId })),
  ]),
];
const RESOURCES = PLACES.flatMap((place) =>
  [['@untagged'], ['x']].map((tags) => ({ ...ANYWHERE, place, tags })),
);

test('a token is never allowed what its owner is refused, nor anything beyond its actions and sites', () => {
  const totals = { allowed: 0, narrowed: 0 };
  fc.assert(
    fc.property(
      anyMatrix(ACTIONS),
      anyUser(SITES, ['x']),
      anyNarrowing(SITES),
      (matrix, owner, narrowing) => {
        const { actions, sites } = narrowing;
        const bearer = narrowToToken(owner, narrowing);
        const isWithin = (action, { kind, siteId }) =>
          actions.includes(action) &&
          !PERSONAL_ACTIONS.has(action) &&
          (!sites ||
            (SITE_ACTIONS.has(action) &&
              (kind !== 'site' || action === 'LINK_SUPPORT' || sites.some(({ id }) => id === siteId))));
        const mismatches = [];
        for (const action of ACTIONS) {
          for (const resource of RESOURCES) {
            const allows = (user) => decide(matrix, user, action, resource).allowed;
            const allowed = allows(bearer);
            const within = isWithin(action, resource.place);
            if (allowed && !(within && allows(owner))) mismatches.push(['wider', action, resource]);
            // Within its limits a token keeps all its owner's access, except Admin status if it is limited to sites.
            const shouldBeAllowed =
              within &&
              (!sites || resource.place.kind === 'site') &&
              allows(sites ? { ...owner, admin: false } : owner);
            if (shouldBeAllowed && !allowed) mismatches.push(['narrower', action, resource]);
            if (allowed) totals.allowed++;
            else if (allows(owner)) totals.narrowed++;
          }
        }
        expect(mismatches).toEqual([]);
      },
    ),
    { seed: SEED, numRuns: 80 },
  );
  expect(Math.min(totals.allowed, totals.narrowed)).toBeGreaterThan(5000);
});

test('a token with sites can have only what the matrix gives to some site role', () => {
  const { rows } = loadMatrix();
  const atSites = (action) =>
    BASE_ROLES.some((base) => base.startsWith('site-') && rows[action].cells[base]?.admin === false);
  expect([...SITE_ACTIONS].filter((action) => !atSites(action))).toEqual([]);
});
