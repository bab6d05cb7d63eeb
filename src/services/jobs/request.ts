import type { Action } from '../../permissions/actions.js';
import type { Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import type { JobKind } from './job.js';
import { enqueue, type JobRef } from './queue.js';

/**
 * Authorizes and queues a job on an environment. The job's parameters are `input`, with the environment's database id.
 */
export function requestJob<Input extends { environmentId: string }>(
  caller: Caller,
  action: Action,
  kind: JobKind<Input>,
  input: Input,
): Promise<JobRef> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    tx.access.require(action, environment.resource);
    return enqueue(tx, kind, { ...input, environmentId: environment.id });
  });
}
