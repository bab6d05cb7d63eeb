import sql from 'sql-template-tag';
import { expect, test } from 'vitest';
import { deleteExpiredChanges, numberChanges } from '../../../src/services/feed/numbering.js';
import { writeValues } from '../../../src/services/forms/write-values.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { CHANGES, currentCursor, createPoller } from '../../support/feed.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const manager = trial.as('study-data-manager');
const crc = trial.as('site-crc');
const { environmentId, siteIds, visit } = await casebookMaker(trial);
const visitA = await visit('started');
const visitB = await visit('started');

let sysbp = 100;
const save = ({ formId }) => manager.must('formSave', { formId, values: values({ SYSBP: `${++sysbp}` }) });
const write = async (tx, { formId }, value) =>
  writeValues(tx, await tx.loaders.require('Form', formId), [{ oid: 'DIABP', value }]);
const errorOf = async (variables, client = manager) => {
  const [{ message, extensions }] = (await client.request(CHANGES, { id: environmentId, ...variables }))
    .errors;
  return { message, ...extensions };
};

test('each write lists every record that it changed once, and the next poll returns them', async () => {
  const poll = await createPoller(manager, environmentId);
  const queries = await createPoller(manager, environmentId, { kinds: ['DATA_QUERY'] });
  expect(await poll()).toEqual([]);
  const { participantId, eventId, formId } = await visit('scheduled');
  expect((await poll()).slice(0, 3)).toEqual([participantId, eventId, formId]);

  await manager.must('formSave', { formId, values: values({ SYSBP: '120', DIABP: '80' }) });
  expect(await poll()).toEqual([formId, eventId]);
  const { dataQuery } = await manager.must('dataQueryOpen', { formId, text: 'Why?' }, 'dataQuery { id }');
  await manager.must('annotationAdd', { eventId, text: 'By phone' });
  await manager.must('participantLabelUpdate', { participantId, label: 'Renamed' });
  expect(await poll()).toEqual([dataQuery.id, eventId, participantId]);
  expect(await queries()).toEqual([dataQuery.id]);
});

test('without a cursor the feed starts at the oldest change, and each change links to its record', async () => {
  const { changes } = await manager.node(
    environmentId,
    'changes(first: 1) { hasNextPage nodes { kind at recordId participantId record { id } } }',
  );
  const [{ recordId }] = changes.nodes;
  expect(changes).toEqual({
    hasNextPage: true,
    nodes: [
      {
        kind: 'PARTICIPANT',
        at: expect.any(String),
        recordId,
        participantId: recordId,
        record: { id: recordId },
      },
    ],
  });
});

test('a write that began first and commits last is not skipped, and does not delay other writes', async () => {
  const poll = await createPoller(manager, environmentId);
  await trial.asOperator(async (tx) => {
    await write(tx, visitA, '71');
    await tx.flush();
    await save(visitB);
    expect(await poll()).toEqual([visitB.formId]);
  });
  expect(await poll()).toEqual([visitA.formId]);
});

test('a write that is rolled back leaves no change', async () => {
  const poll = await createPoller(manager, environmentId);
  const undone = trial.asOperator(async (tx) => {
    await write(tx, visitA, '72');
    await tx.flush();
    throw new Error('Undone.');
  });
  await expect(undone).rejects.toThrow('Undone.');
  expect(await poll()).toEqual([]);
});

test('with concurrent writing, numbering and polling, every poller gets every change once, in the same order', async () => {
  const polls = [
    await createPoller(manager, environmentId, { first: 3 }),
    await createPoller(crc, environmentId),
  ];
  const visits = [visitA, visitB, await visit('started'), await visit('started')];
  for (const poll of polls) await poll();
  let writing = true;
  const repeat = async (work) => {
    const results = [];
    while (writing) results.push(await work());
    return [...results, await work()].flat();
  };
  const polling = Promise.all(
    [...polls, ...[1, 2].map(() => () => numberChanges(trial.runtime.db))].map(repeat),
  );
  await Promise.all(
    visits.map(async (each) => {
      for (let value = 60; value < 70; value++) {
        await trial.asOperator(async (tx) => {
          await write(tx, each, `${value}`);
          await tx.flush();
          await tx.query(sql`SELECT pg_sleep(${((value * 7 + visits.indexOf(each) * 3) % 5) / 500})`);
        });
      }
    }),
  ).finally(() => (writing = false));
  const [first, second] = await polling;
  expect(first.toSorted()).toEqual(visits.flatMap(({ formId }) => Array(10).fill(formId)).sort());
  expect(second).toEqual(first);
});

test("a change is authorized against the participant's current site", async () => {
  const moved = await visit('started');
  const oldSitePoll = await createPoller(crc, environmentId);
  const newSitePoll = await createPoller(trial.as('other-site-crc'), environmentId);
  await save(moved);
  const { participantId } = moved;
  await manager.must('participantReassign', { participantId, siteId: siteIds[1], reason: 'Moved' });
  expect(await oldSitePoll()).toEqual([]);
  expect(await newSitePoll()).toEqual([moved.formId, participantId]);
});

test('a cursor reveals nothing about other sites, and is valid for one environment only', async () => {
  const cursors = [await currentCursor(crc, environmentId), await currentCursor(crc, environmentId)];
  await trial.sql('UPDATE change_feed SET position = position + 1000000');
  await save(visitA);
  cursors.push(await currentCursor(crc, environmentId));
  expect(new Set(cursors).size).toBe(3);
  expect(new Set(cursors.map(({ length }) => length)).size).toBe(1);

  const [other] = await trial.sql(`
    INSERT INTO role_assignments (id, user_id, environment_id, role_id)
    SELECT gen_random_uuid(), user_id, (SELECT id FROM environments WHERE kind = 'TEST'), role_id
    FROM role_assignments WHERE user_id = (SELECT id FROM users WHERE username = 'study-viewer') RETURNING environment_id`);
  const foreign = await currentCursor(trial.as('study-viewer'), `Environment_${other.environment_id}`);
  for (const after of [foreign, '', 'nonsense', cursors[0].slice(0, -2)])
    expect(await errorOf({ after })).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringContaining('not a cursor'),
    });
  for (const first of [0, 1001])
    expect((await errorOf({ first })).message).toBe('"first" must be between 1 and 1000.');
  expect(await errorOf({}, trial.as('admin'))).toMatchObject({
    code: 'FORBIDDEN',
    action: 'PARTICIPANT_VIEW',
  });
});

test('a cursor that is newer than a restored backup is refused, even after its position is reused', async () => {
  await save(visitA);
  const after = await currentCursor(manager, environmentId);
  await trial.sql(`
    DELETE FROM changes WHERE position = (SELECT position FROM change_feed);
    UPDATE change_feed SET (position, at) = (SELECT position, at FROM changes ORDER BY position DESC LIMIT 1)`);
  const expiredError = { reason: 'CURSOR_EXPIRED', message: expect.stringContaining('was put back') };
  expect(await errorOf({ after })).toMatchObject(expiredError);
  await save(visitB);
  expect(await errorOf({ after })).toMatchObject(expiredError);
  await trial.sql(`UPDATE changes SET at = at - interval '31 days'`);
  await deleteExpiredChanges(trial.runtime.db);
  expect(await errorOf({ after })).toMatchObject(expiredError);
});

test('changes are kept for 30 days, and a cursor that would miss any is refused', async () => {
  const after = await currentCursor(manager, environmentId);
  await save(visitA);
  const countAfterAgeing = async (days) => {
    await numberChanges(trial.runtime.db);
    await trial.sql(`UPDATE change_feed SET at = now() - interval '${days} days';
      UPDATE changes SET at = (SELECT at FROM change_feed)`);
    await deleteExpiredChanges(trial.runtime.db);
    return (await manager.query(CHANGES, { id: environmentId })).node.changes.nodes.length;
  };
  expect(await countAfterAgeing(29)).toBeGreaterThan(0);
  expect(await countAfterAgeing(31)).toBe(0);
  expect(await trial.sql('SELECT FROM changes')).toHaveLength(1);
  const poll = await createPoller(manager, environmentId);
  expect(await errorOf({ after })).toMatchObject({
    code: 'BAD_USER_INPUT',
    reason: 'CURSOR_EXPIRED',
    message: expect.stringContaining('older than the 30 days'),
  });
  await save(visitB);
  expect(await poll()).toEqual([visitB.formId]);
});
