import { Logger, runMigrations, type RunnerOptions } from 'graphile-worker';

export const QUEUE_SCHEMA = 'graphile_worker';

export function queueOptions(connectionString: string, onError: (error: unknown) => void): RunnerOptions {
  const logger = new Logger(() => (level, _message, meta) => {
    if ((level as string) === 'error') onError(meta?.error ?? meta?.fatalError);
  });
  return { connectionString, schema: QUEUE_SCHEMA, logger };
}

/**
 * Runs graphile-worker's migrations, on its own connection. Its log is ignored, because it also
 * throws each error.
 */
export const migrateQueue = (connectionString: string): Promise<void> =>
  runMigrations(queueOptions(connectionString, () => undefined));
