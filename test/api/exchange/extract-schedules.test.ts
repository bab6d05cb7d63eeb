import { expect, test } from 'vitest';
import { startDueExtracts } from '../../../src/services/extracts/due.js';
import { nextRun } from '../../../src/services/extracts/timing.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { makeDataset } from '../../support/extracts.js';
import { download } from '../../support/files.js';
import { PRINTED_COLUMNS } from '../../support/printed-matrix.js';
import { trialForFile } from '../../support/trial.js';
import { eventually } from '../../support/waiting.js';

const trial = await trialForFile({ worker: { sweepMs: 50 } });
const secondNode = await trialForFile({ databaseUrl: trial.databaseUrl, worker: { sweepMs: 50 } });
const admin = trial.as('admin');
const manager = trial.as('study-data-manager');
const datasetId = await makeDataset(manager, { formOids: ['VITALS'] });
const { id: environmentId } = await manager.environment('id');
const DAILY = {
  datasetId,
  format: 'CSV',
  runAs: 'site-monitor',
  frequency: 'DAILY',
  time: '02:30',
  timeZone: 'Europe/Vienna',
  retentionDays: 90,
};
const createSchedule = async (input = {}) =>
  (await admin.must('extractScheduleCreate', { ...DAILY, ...input }, 'schedule { id }')).schedule.id;

/** Makes a schedule overdue while both nodes poll for work, and returns its runs once the latest has finished. */
async function runOverdue(id) {
  await trial.sql(`UPDATE extract_schedules SET next_run_at = now() - interval '3 days' WHERE id = $1`, [
    id.split('_')[1],
  ]);
  await Promise.all([trial, secondNode, trial, secondNode].map(({ runtime }) => startDueExtracts(runtime)));
  const finishedRuns = async () => {
    const { nodes } = (await admin.node(id, 'runs { nodes { status failure } }')).runs;
    expect(['SUCCEEDED', 'FAILED']).toContain(nodes[0]?.status);
    return nodes;
  };
  return eventually(finishedRuns);
}

test('a schedule runs once on two nodes, as its user, and gives the Admin no data', async () => {
  expect(await admin.node(environmentId, 'schedulableDatasets { datasetId ownerName }')).toEqual({
    schedulableDatasets: [{ datasetId, ownerName: 'study-data-manager' }],
  });
  const id = await createSchedule();
  expect(await runOverdue(id)).toEqual([{ status: 'SUCCEEDED', failure: null }]);
  expect(await trial.sql('SELECT FROM jobs')).toHaveLength(1);
  expect(Date.parse((await admin.node(id, 'nextRunAt')).nextRunAt)).toBeGreaterThan(Date.now());

  const { extracts } = await trial
    .as('site-investigator')
    .node(datasetId, 'extracts { id runnerName scheduled takenAt file { url expiresAt } }');
  expect(extracts).toMatchObject([{ runnerName: 'site-monitor', scheduled: true }]);
  const [{ file, takenAt }] = extracts;
  expect(Math.round((Date.parse(file.expiresAt) - Date.parse(takenAt)) / 86_400_000)).toBe(90);
  expect(await download(admin, file.url)).toBeNull();
  for (const hidden of [datasetId, extracts[0].id]) expect(await admin.node(hidden, 'id')).toBeNull();

  await trial.sql(`UPDATE files SET expires_at = now()`);
  await eventually(async () => expect(await trial.sql('SELECT FROM extracts')).toEqual([]));
});

test('a run that cannot start is recorded as failed, and the schedule continues', async () => {
  const id = await createSchedule({ runAs: 'study-monitor' });
  await trial.sql(
    `DELETE FROM role_assignments WHERE user_id = (SELECT id FROM users WHERE username = 'study-monitor')`,
  );
  expect(await runOverdue(id)).toEqual([
    { status: 'FAILED', failure: expect.stringContaining('DATASET_RUN') },
  ]);
  expect((await admin.node(id, 'nextRunAt')).nextRunAt).not.toBeNull();

  const removed = await makeDataset(manager);
  const other = await createSchedule({ datasetId: removed });
  await manager.must('datasetRemove', { datasetId: removed });
  expect(await runOverdue(other)).toEqual([
    { status: 'FAILED', failure: expect.stringContaining('removed') },
  ]);
});

test('a schedule is changed, paused and deleted, all audited', async () => {
  const scheduleId = await createSchedule({ frequency: 'WEEKLY', day: 7 });
  const update = async (input) =>
    (await admin.must('extractScheduleUpdate', { scheduleId, ...input }, 'schedule { day runAs nextRunAt }'))
      .schedule;
  expect(await update({ paused: true, runAs: 'coder' })).toEqual({ day: 7, runAs: 'coder', nextRunAt: null });
  expect(await update({ paused: false, frequency: 'DAILY', timeZone: 'UTC' })).toMatchObject({
    day: null,
    nextRunAt: expect.stringContaining('T02:30:00'),
  });
  await admin.must('extractScheduleDelete', { scheduleId });
  expect(await admin.node(scheduleId, 'id')).toBeNull();
  const entries = await trial.sql(
    'SELECT coalesce(field, type) AS what FROM audit_entries WHERE subject_id = $1 ORDER BY sequence',
    [scheduleId.split('_')[1]],
  );
  expect(entries.map(({ what }) => what).join(' ')).toBe(
    'EXTRACT_SCHEDULE_CREATED runAs paused frequency day timeZone paused EXTRACT_SCHEDULE_DELETED',
  );
});

test('only an Admin schedules', async () => {
  const scheduleId = await createSchedule();
  for (const username of PRINTED_COLUMNS.filter((column) => column !== 'admin')) {
    expect((await trial.as(username).mutate('extractScheduleCreate', DAILY)).error).toMatchObject({
      code: 'FORBIDDEN',
      action: 'EXTRACT_SCHEDULE',
    });
    expect(await trial.as(username).node(scheduleId, 'id')).toBeNull();
  }
  for (const name of ['extractScheduleUpdate', 'extractScheduleDelete'])
    await expectForbidden(trial, 'study-data-manager', name, { scheduleId }, 'EXTRACT_SCHEDULE');
  for (const field of ['extractSchedules { id }', 'schedulableDatasets { name }'])
    await expect(manager.environment(field)).rejects.toThrow('EXTRACT_SCHEDULE');
});

test.each([
  [{ runAs: 'site-crc' }, 'runAs'],
  [{ runAs: 'admin' }, 'runAs'],
  [{ runAs: 'nobody' }, 'runAs'],
  [{ timeZone: 'Mars/Olympus' }, 'timeZone'],
  [{ timeZone: 'CET' }, 'timeZone'],
  [{ time: '24:00' }, 'time'],
  [{ day: 1 }, 'day'],
  [{ frequency: 'WEEKLY', day: 8 }, 'day'],
  [{ frequency: 'MONTHLY' }, 'day'],
  [{ retentionDays: 0 }, 'retentionDays'],
])('%j is refused', (input, field) =>
  expectUserError(trial, 'admin', 'extractScheduleCreate', { ...DAILY, ...input }, 'INVALID', field),
);

test.each([
  ['a time that the clocks skip', {}, '2027-03-26T12:00Z', ['03-27T01:30', '03-28T01:30', '03-29T00:30']],
  ['a time that the clocks repeat', {}, '2027-10-29T12:00Z', ['10-30T00:30', '10-31T01:30', '11-01T01:30']],
  [
    'Mondays, in a time zone where it is still Sunday in UTC',
    { frequency: 'WEEKLY', day: 1, timeZone: 'Pacific/Auckland' },
    '2027-03-27T00:00Z',
    ['03-28T13:30', '04-04T14:30', '04-11T14:30'],
  ],
  [
    "the month's last day",
    { frequency: 'MONTHLY', day: 31, time: '23:00', timeZone: 'America/Toronto' },
    '2027-02-01T04:00Z',
    ['03-01T04:00', '04-01T03:00', '05-01T03:00'],
  ],
])('the runs keep their local time: %s', async (_about, timing, from, expected) => {
  const runs = [new Date(from)];
  while (runs.length <= expected.length)
    runs.push(await nextRun(trial.runtime.db, { ...DAILY, day: null, ...timing }, runs.at(-1)));
  expect(runs.slice(1).map((at) => at.toISOString().slice(5, 16))).toEqual(expected);
});
