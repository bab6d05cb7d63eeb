import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

/** A notification's payload is its topic: the id of an environment with new changes, or of a job's requester. */
export const CHANGES_CHANNEL = 'trialgate_changes';

const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 5000;

interface ChangeListener {
  /** Called without a topic after each connect, because notifications may have been missed. */
  onChange: (topic?: string) => void;
  onError: (error: unknown) => void;
}

/**
 * Listens on a dedicated connection until `signal` is aborted, and reconnects whenever it is lost.
 */
export async function listenForChanges(
  connectionString: string,
  { onChange, onError }: ChangeListener,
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
    let disconnect = (): void => undefined;
    const disconnected = new Promise<void>((resolve) => (disconnect = resolve));
    signal.addEventListener('abort', disconnect);
    client.on('end', disconnect);
    client.on('error', (error) => {
      onError(error);
      disconnect();
    });
    client.on('notification', ({ payload }) => {
      onChange(payload);
    });
    try {
      await client.connect();
      await client.query(`LISTEN ${CHANGES_CHANNEL}`);
      retryMs = FIRST_RETRY_MS;
      onChange();
      await disconnected;
    } catch (error) {
      onError(error);
    }
    signal.removeEventListener('abort', disconnect);
    await client.end().catch(onError);
    await sleep(retryMs, undefined, { signal }).catch(() => undefined);
    retryMs = Math.min(2 * retryMs, MAX_RETRY_MS);
  }
}
