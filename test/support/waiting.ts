import { expect, vi } from 'vitest';

/** What `check` gives once it no longer throws. The limit is long, because only a failure waits it out. */
export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

/** Settles once a trial's workers have nothing left to do: no job, and no mail. */
export const queueEmptied = (trial) =>
  eventually(async () => expect(await trial.sql('SELECT FROM graphile_worker.jobs')).toEqual([]));
