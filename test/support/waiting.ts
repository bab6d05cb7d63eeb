import { expect, vi } from 'vitest';

/**
 * Retries `check` until it stops throwing, and returns its result. The timeout is long because only a failure reaches
 * it.
 */
export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

/** Resolves once a trial's queue has no jobs or emails left. */
export const waitForEmptyQueue = (trial) =>
  eventually(async () => expect(await trial.sql('SELECT FROM graphile_worker.jobs')).toEqual([]));
