import fc from 'fast-check';
import sql from 'sql-template-tag';
import { expect, test } from 'vitest';
import { ACTIONS } from '../../../src/permissions/actions.js';
import { decide } from '../../../src/permissions/decide.js';
import { dependsOnState } from '../../../src/permissions/gates.js';
import { grantsAt, OPERATOR } from '../../../src/permissions/principal.js';
import { ANYWHERE } from '../../../src/permissions/resource.js';
import { actionScope, roleScope } from '../../../src/permissions/scope.js';
import { UuidArray } from '../../../src/util/uuid-array.js';
import { anyTokenUser, anyMatrix, anyUser, SEED } from '../../support/arbitraries.js';
import { trialForFile } from '../../support/trial.js';

const { runtime } = await trialForFile({ empty: true });

const SITE_IDS = fc.sample(fc.uuid(), { seed: SEED, numRuns: 5 });
const SITES = { first: SITE_IDS.slice(0, 3), second: SITE_IDS.slice(3) };
const TAGS = [
  ['@untagged'],
  ['x'],
  ['y'],
  ['@untagged', 'x'],
  ['x', 'y'],
  ['@untagged', '@contact'],
  ['y', '@contact'],
  ['nobody'],
];
const records = Object.entries(SITES)
  .flatMap(([environmentId, sites]) =>
    [...sites, null].flatMap((siteId) => TAGS.map((tags) => ({ environmentId, siteId, tags }))),
  )
  .map((record, id) => ({ ...record, id, place: { kind: 'site', ...record } }));
const SCOPE_COLUMNS = { environmentId: sql`"environmentId"`, siteId: sql`"siteId"` };

async function selectIds(scope) {
  const rows = await runtime.db.query(sql`
    SELECT id FROM json_to_recordset(${JSON.stringify(records)}) AS r(id int, "environmentId" text, "siteId" uuid, tags text[])
    WHERE ${scope} ORDER BY id`);
  return rows.map(({ id }) => id);
}
const idsWhere = (predicate) => records.filter(predicate).map(({ id }) => id);

const CALLERS = [
  ['user', anyUser, 1000, 300],
  ['API token', anyTokenUser, 500, 75],
];

test.each(CALLERS)(
  'for any %s, a SQL scope selects exactly the rows that decide() allows',
  async (_kind, anyCaller, numRuns, minPartial) => {
    const commonActions = ['PARTICIPANT_VIEW', 'QUERY_VIEW', 'FORM_READ', 'CASEBOOK_ARCHIVAL'];
    const actions = fc.oneof(
      fc.constantFrom(...commonActions),
      fc.constantFrom(...ACTIONS.filter((action) => !dependsOnState(action))),
    );
    let partial = 0;
    await fc.assert(
      fc.asyncProperty(
        anyMatrix(commonActions),
        anyCaller(SITES, ['x', 'y']),
        actions,
        fc.boolean(),
        async (matrix, user, action, tagged) => {
          const expected = idsWhere(
            ({ place, tags }) =>
              decide(matrix, user, action, { ...ANYWHERE, place, ...(tagged && { tags }) }).allowed,
          );
          if (expected.length > 0 && expected.length < records.length) partial++;
          expect(
            await selectIds(
              actionScope(matrix, user, action, { ...SCOPE_COLUMNS, ...(tagged && { tags: sql`tags` }) }),
            ),
          ).toEqual(expected);
        },
      ),
      { seed: SEED, numRuns },
    );
    expect(partial).toBeGreaterThan(minPartial);
  },
);

test.each(CALLERS)(
  'for any %s, the role scope selects exactly the places where a role counts',
  async (_kind, anyCaller) => {
    await fc.assert(
      fc.asyncProperty(anyCaller(SITES, ['x']), async (user) => {
        expect(await selectIds(roleScope(user, SCOPE_COLUMNS))).toEqual(
          idsWhere(({ place }) => grantsAt(user, place).length > 0),
        );
      }),
      { seed: SEED, numRuns: 200 },
    );
  },
);

test("an action that depends on a record's state has no scope", () => {
  expect(() => actionScope(runtime.matrix, OPERATOR, 'FORM_EDIT', SCOPE_COLUMNS)).toThrow('has no SQL scope');
});

test('a UuidArray reaches PostgreSQL unchanged, and is rejected if it holds anything but UUIDs', async () => {
  const echo = (ids) => runtime.db.query(sql`SELECT ${new UuidArray(ids)}::uuid[]::text[] AS ids`);
  for (const ids of [[], SITE_IDS]) expect(await echo(ids)).toEqual([{ ids }]);
  await expect(echo(['a site'])).rejects.toThrow('holds something else');
});
