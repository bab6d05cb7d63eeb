import { ApiError } from '../../errors.js';
import type { JobRun } from './job.js';

/**
 * One participant's step of a job that commits step by step. If they have left the requester's reach since the job
 * listed them, it gives null: to fail would lose the report of the steps that are done.
 */
export async function ifStillInReach<T>(job: JobRun, step: () => Promise<T>): Promise<T | null> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof ApiError) || !['NOT_FOUND', 'FORBIDDEN'].includes(error.extensions.code))
      throw error;
    await job.log(
      'WARNING',
      'OUT_OF_REACH',
      'A record was passed over: your access to it changed while the job ran.',
    );
    return null;
  }
}
