import { onTestFinished } from 'vitest';
import { parseCell } from '../../src/permissions/cell-parser.js';
import { spyForTest } from './spies.js';

/** Has `work` done once a job of this kind has finished its first step, and before its second. */
export function afterFirstStep(kind, work) {
  const { run } = kind;
  spyForTest(kind, 'run').mockImplementation((job, parameters) => {
    const progress = async (done, total) => {
      if (done === 1) await work();
      await job.progress(done, total);
    };
    return run(Object.assign(Object.create(job), { progress }), parameters);
  });
}

/** The first site's data manager, under an own matrix that gives their role this action until the test ends. */
export function siteManagerWith(trial, action) {
  const role = 'site-data-manager';
  const { cells } = trial.runtime.matrix.rows[action];
  const before = cells[role];
  cells[role] = parseCell('X', role);
  onTestFinished(() => void (cells[role] = before));
  return trial.as(role);
}
