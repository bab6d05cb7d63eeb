import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import sql from 'sql-template-tag';
import { codeOf, messageOf } from '../errors.js';
import { Database } from './database.js';
import type { Queryable } from './statements.js';
import { isUnavailable } from './unavailable.js';

export type Snapshot = Parameters<Parameters<Database['transaction']>[0]>[0];

export interface ReplicaProblem {
  /**
   * The replica's position in the list, from 1. Its URL is not reported, because it can hold a
   * password.
   */
  replica: number;
  problem: 'unreachable' | 'behind' | 'interrupted';
  error?: unknown;
}

export interface ReplicaOptions {
  urls: readonly string[];
  /** How long a replica may take to catch up. */
  patienceMs?: number;
  onTrouble?: (problem: ReplicaProblem) => void;
}

const POLL_MS = 50;
// A replica that stops answering, without closing the connection, must not hold a job for ever.
const QUERY_TIMEOUT_MS = 10 * 60_000;

const isDatabaseError = (error: unknown): boolean =>
  codeOf(error) !== undefined || isUnavailable(error) || messageOf(error) === 'Query read timeout';

/** Runs long reads on a replica that has caught up, or else on the primary. */
export class Replicas {
  private readCount = 0;

  constructor(
    private readonly primary: Database,
    private readonly options: ReplicaOptions = { urls: [] },
  ) {}

  /**
   * Runs `work` in a snapshot that includes everything the primary had committed at the time of the
   * call, so that no permission is decided on a stale site or tag. If a replica fails, `work` runs
   * again elsewhere, so it must only read.
   */
  async read<T>(work: (snapshot: Snapshot) => Promise<T>): Promise<T> {
    const { urls } = this.options;
    const replicas = [...urls.entries()];
    const first = this.readCount++ % urls.length;
    for (const [index, url] of [...replicas.slice(first), ...replicas.slice(0, first)]) {
      const attempt = await this.readFromReplica(url, work);
      if ('result' in attempt) return attempt.result;
      this.options.onTrouble?.({ replica: index + 1, ...attempt });
    }
    return this.primary.transaction(work, 'REPEATABLE READ');
  }

  private async readFromReplica<T>(
    url: string,
    work: (snapshot: Snapshot) => Promise<T>,
  ): Promise<{ result: T } | Omit<ReplicaProblem, 'replica'>> {
    let replica: Database;
    try {
      // Each read opens its own connection. Reads are few and long, and an idle connection could go
      // stale.
      const urlWithTimeout = `${url}${url.includes('?') ? '&' : '?'}query_timeout=${QUERY_TIMEOUT_MS}`;
      replica = await Database.connect(urlWithTimeout, () => undefined);
    } catch (error) {
      return { problem: 'unreachable', error };
    }
    const marker = randomUUID();
    const hasMarker = async (db: Queryable): Promise<boolean> =>
      (await db.query(sql`SELECT FROM replica_markers WHERE id = ${marker}`)).length > 0;
    const deadline = Date.now() + (this.options.patienceMs ?? 5000);
    try {
      // The replica has caught up once it sees this row. A WAL position could also be matched by
      // another cluster, or by a standby left behind in a failover.
      await this.primary.query(sql`INSERT INTO replica_markers (id, created_at) VALUES (${marker}, now())`);
      do {
        const attempt = await replica.transaction(
          async (snapshot) => ((await hasMarker(snapshot)) ? { result: await work(snapshot) } : undefined),
          'REPEATABLE READ',
        );
        if (attempt) return attempt;
        await sleep(POLL_MS);
      } while (Date.now() < deadline);
      return { problem: 'behind' };
    } catch (error) {
      if (isDatabaseError(error)) return { problem: 'interrupted', error };
      throw error;
    } finally {
      // A failed clean-up must not fail the read. A later read deletes any marker that is left.
      await Promise.allSettled([
        replica.close(),
        this.primary.query(
          sql`DELETE FROM replica_markers WHERE id = ${marker} OR created_at < now() - interval '1 day'`,
        ),
      ]);
    }
  }
}
