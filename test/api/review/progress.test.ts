import { expect, test } from 'vitest';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');

test("progress counts what is within the caller's scope", async () => {
  const PROGRESS =
    'progress { enrolled expectedEnrolment events { status count } dataQueries { status count } }';
  const counts = (list) =>
    Object.fromEntries(list.filter(({ count }) => count).map(({ status, count }) => [status, count]));
  const { sites, progress } = await manager.environment(`${PROGRESS} sites { ${PROGRESS} }`);
  expect(sites[1].progress).toMatchObject({ enrolled: 20, expectedEnrolment: 30 });
  expect(counts(sites[1].progress.events)).toEqual({ DATA_ENTRY_STARTED: 13, COMPLETED: 45 });
  expect(counts(sites[1].progress.dataQueries)).toEqual({ NEW: 4 });
  expect(progress).toMatchObject({ enrolled: sites[0].progress.enrolled + 40, expectedEnrolment: 90 });

  await trial.as('pharmacist').must('dataQueryOpen', {
    formId: (await crc.participant('101-003')).form('DOSING').id,
    itemOid: 'ARM',
    text: 'Hidden',
  });
  expect((await trial.as('site-data-manager').environment(PROGRESS)).progress).toEqual(sites[0].progress);
});
