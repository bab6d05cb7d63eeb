import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

/** A notification's payload is its topic: the id of an environment with new changes, or of a job's requester. */
export const CHANGES_CHANNEL = 'trialgate_changes';

const [FIRST_RETRY_MS, LAST_RETRY_MS] = [100, 5000];

interface Listener {
  /** Without a topic, anything may have happened: nothing was heard until now. */
  onChange: (topic?: string) => void;
  onError: (error: unknown) => void;
}

/** Listens on a connection of its own, which it opens again whenever it is lost, until `signal` is aborted. */
export async function listenForChanges(
  connectionString: string,
  { onChange, onError }: Listener,
  signal: AbortSignal,
): Promise<void> {
  let retryMs = FIRST_RETRY_MS;
  while (!signal.aborted) {
    const client = new pg.Client({
      connectionString,
      application_name: 'trialgate listener',
      connectionTimeoutMillis: 5000,
      query_timeout: 5000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
    });
    let leave = (): void => undefined;
    const left = new Promise<void>((resolve) => (leave = resolve));
    signal.addEventListener('abort', leave);
    client.on('end', leave);
    client.on('error', (error) => {
      onError(error);
      leave();
    });
    client.on('notification', ({ payload }) => {
      onChange(payload);
    });
    try {
      await client.connect();
      await client.query(`LISTEN ${CHANGES_CHANNEL}`);
      retryMs = FIRST_RETRY_MS;
      onChange();
      await left;
    } catch (error) {
      onError(error);
    }
    signal.removeEventListener('abort', leave);
    await client.end().catch(onError);
    await sleep(retryMs, undefined, { signal }).catch(() => undefined);
    retryMs = Math.min(2 * retryMs, LAST_RETRY_MS);
  }
}
