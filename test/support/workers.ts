import { expect, onTestFinished } from 'vitest';
import { startWorker } from '../../src/jobs/worker.js';

/**
 * Starts a worker for a trial that has none, until the test ends. Without an `onError`, any worker error fails the
 * test.
 */
export async function workerForTest({ runtime }, options = {}) {
  const errors = [];
  const worker = await startWorker(runtime, { onError: (error) => errors.push(error), ...options });
  onTestFinished(async () => {
    await worker.stop();
    expect(errors).toEqual([]);
  });
  return worker;
}
