import { setTimeout as sleep } from 'node:timers/promises';

export interface Repeating {
  /** Waits for a run that is under way. */
  stop(): Promise<void>;
}

/** Runs `work` after each pause. It must not throw. */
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
