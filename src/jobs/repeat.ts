import { setTimeout as sleep } from 'node:timers/promises';

export interface Repeating {
  /** Stops repeating, and waits for a run that is in progress. */
  stop(): Promise<void>;
}

/** Runs `work` repeatedly, with a pause before each run. `work` must not throw. */
export function repeat(pauseMs: number, work: () => Promise<void>): Repeating {
  const stopping = new AbortController();
  const running = (async () => {
    while (await sleep(pauseMs, true, { signal: stopping.signal }).catch(() => false)) await work();
  })();
  return {
    stop() {
      stopping.abort();
      return running;
    },
  };
}
