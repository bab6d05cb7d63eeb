import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import sql from 'sql-template-tag';
import { codeOf, messageOf } from '../errors.js';
import { Database } from './database.js';
import type { Queryable } from './statements.js';
import { isUnavailable } from './unavailable.js';

export type Snapshot = Parameters<Parameters<Database['transaction']>[0]>[0];

export interface ReplicaTrouble {
  /** Its place in the list, from 1. A URL can hold a password. */
  replica: number;
  problem: 'unreachable' | 'behind' | 'interrupted';
  error?: unknown;
}

export interface ReplicaOptions {
  urls: readonly string[];
  /** How long a replica may take to catch up. */
  patienceMs?: number;
  onTrouble?: (trouble: ReplicaTrouble) => void;
}

const POLL_MS = 50;
// A replica that stops answering, without closing the connection, must not hold a job for ever.
const SILENCE_MS = 10 * 60_000;

const isDatabaseFault = (error: unknown): boolean =>
  codeOf(error) !== undefined || isUnavailable(error) || messageOf(error) === 'Query read timeout';

/** Long reads, on a replica where one will do and otherwise on the primary. */
export class Replicas {
  private turn = 0;

  constructor(
    private readonly primary: Database,
    private readonly options: ReplicaOptions = { urls: [] },
  ) {}

  /**
   * Gives `work` one snapshot, which holds everything that the primary had committed at the time of the call. So no
   * decision rests on a stale site or tag. If a replica fails, `work` starts again elsewhere: it must only read.
   */
  async read<T>(work: (snapshot: Snapshot) => Promise<T>): Promise<T> {
    const { urls } = this.options;
    const replicas = [...urls.entries()];
    const first = this.turn++ % urls.length;
    for (const [index, url] of [...replicas.slice(first), ...replicas.slice(0, first)]) {
      const outcome = await this.readAt(url, work);
      if ('result' in outcome) return outcome.result;
      this.options.onTrouble?.({ replica: index + 1, ...outcome });
    }
    return this.primary.transaction(work, 'REPEATABLE READ');
  }

  private async readAt<T>(
    url: string,
    work: (snapshot: Snapshot) => Promise<T>,
  ): Promise<{ result: T } | Omit<ReplicaTrouble, 'replica'>> {
    let replica: Database;
    try {
      // A connection for each read: they are few and long, and none is left to go stale.
      const timed = `${url}${url.includes('?') ? '&' : '?'}query_timeout=${SILENCE_MS}`;
      replica = await Database.connect(timed, () => undefined);
    } catch (error) {
      return { problem: 'unreachable', error };
    }
    const marker = randomUUID();
    const hasMarker = async (db: Queryable): Promise<boolean> =>
      (await db.query(sql`SELECT FROM replica_markers WHERE id = ${marker}`)).length > 0;
    const deadline = Date.now() + (this.options.patienceMs ?? 5000);
    try {
      // Unlike a position in the log, a row cannot be matched by another cluster, or by a standby left behind in a failover.
      await this.primary.query(sql`INSERT INTO replica_markers (id, created_at) VALUES (${marker}, now())`);
      do {
        const outcome = await replica.transaction(
          async (snapshot) => ((await hasMarker(snapshot)) ? { result: await work(snapshot) } : undefined),
          'REPEATABLE READ',
        );
        if (outcome) return outcome;
        await sleep(POLL_MS);
      } while (Date.now() < deadline);
      return { problem: 'behind' };
    } catch (error) {
      if (isDatabaseFault(error)) return { problem: 'interrupted', error };
      throw error;
    } finally {
      // Tidying must not cost the outcome. A marker that stays is deleted by a later read.
      await Promise.allSettled([
        replica.close(),
        this.primary.query(
          sql`DELETE FROM replica_markers WHERE id = ${marker} OR created_at < now() - interval '1 day'`,
        ),
      ]);
    }
  }
}
