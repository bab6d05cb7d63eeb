import { describe, expect, test } from 'vitest';
import { loadMatrix } from '../../../src/permissions/matrix-file.js';
import { expectedActions, PRINTED_COLUMNS } from '../../support/printed-matrix.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const asPrinted = await trialForFile({
  databaseUrl: trial.databaseUrl,
  matrix: loadMatrix({ errata: false }),
});
const manager = trial.as('study-data-manager');

describe.each([
  [true, trial],
  [false, asPrinted],
])('with errata %s', (errata, server) => {
  test.each(PRINTED_COLUMNS)("the allowedActions of %s are the printed column's", async (column) => {
    const expected = expectedActions(column, { errata });
    const { data } = await server
      .as(column)
      .request('{ viewer { allowedActions environments { sites { allowedActions } } } }');
    expect(data.viewer.allowedActions).toEqual(expected);
    if (column !== 'admin') expect(data.viewer.environments[0].sites[0].allowedActions).toEqual(expected);
  });
});

test('a user with two roles has different actions at each site', async () => {
  const { sites } = await trial.as('two-sites').environment('sites { allowedActions }');
  expect(sites.map((site) => site.allowedActions)).toEqual(
    ['site-crc', 'site-monitor'].map((role) => expectedActions(role, { errata: true })),
  );
});

test('a custom role adds its coding permission to its base', async () => {
  const { viewer } = await trial.as('coder').query('{ viewer { allowedActions } }');
  const base = expectedActions('study-data-specialist', { errata: true });
  expect(viewer.allowedActions.filter((action) => !base.includes(action))).toEqual([
    'CODING_CODE',
    'CODING_REVIEW',
  ]);
});

test("a record's allowedActions follow its tags and its state", async () => {
  const before = await manager.participant('101-010');
  expect(before.form('VITALS').allowedActions).toEqual(expect.arrayContaining(['FORM_EDIT', 'QUERY_CLOSE']));
  expect(before.form('GENOTYPE').allowedActions).toEqual([]);
  const { items } = await manager.node(before.form('DOSING').id, 'items { oid allowedActions }');
  expect(
    items.filter(({ allowedActions }) => allowedActions.includes('FORM_EDIT')).map(({ oid }) => oid),
  ).toEqual(['DOSED', 'KIT']);

  await manager.must('eventLock', { eventId: before.event('SCREENING').id });
  expect((await manager.casebook(before.id)).form('VITALS').allowedActions).toEqual([
    'FORM_READ',
    'QUERY_VIEW_IN_RECORD',
    'QUERY_VIEW',
    'SDV_VIEW_FORM',
    'SDV_VIEW_ITEMS',
  ]);
});

describe('accessDecision', () => {
  const queryDecision = (client, variables) =>
    client.request(
      `query ($action: Action!, $on: ID, $userId: ID) {
        accessDecision(action: $action, on: $on, userId: $userId) { allowed reason explanation }
      }`,
      variables,
    );
  const reasonFor = async (client, variables) =>
    (await queryDecision(client, variables)).data.accessDecision?.reason;
  const idOf = async (username) =>
    (await trial.as(username).query('{ viewer { user { id } } }')).viewer.user.id;

  test('returns the reason for the decision', async () => {
    const participant = await manager.participant('101-011');
    const on = participant.form('VITALS').id;
    expect(await reasonFor(trial.as('site-crc'), { action: 'FORM_EDIT', on })).toBe('GRANTED');
    expect(await reasonFor(trial.as('site-monitor'), { action: 'FORM_EDIT', on })).toBe('FORM_LEVEL_TOO_LOW');
    expect(await reasonFor(trial.as('site-crc'), { action: 'EVENT_LOCK' })).toBe('ROLE_LACKS_ACTION');
    await manager.must('eventLock', { eventId: participant.event('SCREENING').id });
    expect(
      (await queryDecision(trial.as('site-crc'), { action: 'FORM_EDIT', on })).data.accessDecision,
    ).toEqual({
      allowed: false,
      reason: 'EVENT_LOCKED',
      explanation: 'FORM_EDIT is refused: the event is locked.',
    });
  });

  test("is null for another site's record, as for one that does not exist", async () => {
    const on = (await manager.participant('102-001')).id;
    expect(await queryDecision(trial.as('site-crc'), { action: 'PARTICIPANT_VIEW', on })).toEqual({
      data: { accessDecision: null },
    });
  });

  test('answers about another user only with USER_LIST', async () => {
    const args = { action: 'CONTACT_MANAGE', on: (await manager.participant('101-001')).id };
    expect(await reasonFor(manager, { ...args, userId: await idOf('site-crc') })).toBe('GRANTED');
    expect(await reasonFor(manager, { ...args, userId: await idOf('other-site-crc') })).toBe('NO_ROLE');
    expect(
      await reasonFor(trial.as('admin'), { action: 'SDV_VERIFY', userId: await idOf('two-sites') }),
    ).toBe('GRANTED');
    expect(await reasonFor(manager, { ...args, userId: await idOf('admin') })).toBeUndefined();

    const crc = trial.as('site-crc');
    expect(await reasonFor(crc, { ...args, userId: await idOf('site-crc') })).toBe('GRANTED');
    for (const userId of [await idOf('site-viewer'), `User_${crypto.randomUUID()}`]) {
      const { errors } = await queryDecision(crc, { ...args, userId });
      expect(errors[0].extensions).toMatchObject({ code: 'FORBIDDEN', action: 'USER_LIST' });
    }
  });
});

test('accessMatrix lists each action with its cells and the fields that it guards', async () => {
  const { accessMatrix } = await trial
    .as('site-viewer')
    .query('{ accessMatrix { action label cells { role mark } fields } }');
  expect(accessMatrix.length).toBeGreaterThanOrEqual(120);
  expect(accessMatrix.find(({ action }) => action === 'EVENT_LOCK')).toEqual({
    action: 'EVENT_LOCK',
    label: 'Lock/Unlock Event',
    cells: ['study-data-manager', 'site-data-manager'].map((role) => ({ role, mark: 'X' })),
    fields: ['Mutation.eventLock', 'Mutation.eventUnlock'],
  });
});
