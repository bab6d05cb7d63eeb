import { ApiError } from '../../errors.js';
import type { JobRun } from './job.js';

/**
 * Runs one participant's step of a job that commits step by step. If the requester has lost access to the participant
 * since the job listed them, logs a warning and returns null. Failing would lose the report of the completed steps.
 */
export async function skipIfAccessLost<T>(job: JobRun, step: () => Promise<T>): Promise<T | null> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof ApiError) || !['NOT_FOUND', 'FORBIDDEN'].includes(error.extensions.code))
      throw error;
    await job.log(
      'WARNING',
      'OUT_OF_REACH',
      'A record was skipped, because your access to it changed while the job ran.',
    );
    return null;
  }
}
