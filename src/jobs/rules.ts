import type { Task } from 'graphile-worker';
import { runScheduled, type ScheduledRun } from '../services/rules/schedule.js';
import type { WorkerContext } from './attempt.js';

export const rulesTask =
  ({ runtime, onError }: WorkerContext): Task =>
  async (payload) => {
    try {
      await runScheduled(runtime, payload as ScheduledRun);
    } catch (error) {
      onError(error);
      // graphile-worker stores the message, which could quote a value.
      throw new Error('The scheduled rules did not run.', { cause: error });
    }
  };
