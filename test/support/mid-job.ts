import { onTestFinished } from 'vitest';
import { parseCell } from '../../src/permissions/cell-parser.js';
import { spyForTest } from './spies.js';

/** Runs `work` between the first and second steps of a job of this kind. */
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

/**
 * Grants `action` to the site data manager role until the test ends, and returns the client of the first site's
 * manager.
 */
export function siteManagerWith(trial, action) {
  const role = 'site-data-manager';
  const { cells } = trial.runtime.matrix.rows[action];
  const before = cells[role];
  cells[role] = parseCell('X', role);
  onTestFinished(() => void (cells[role] = before));
  return trial.as(role);
}
