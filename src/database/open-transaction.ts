import type pg from 'pg';
import sql, { type Sql } from 'sql-template-tag';
import type { EntityManager, QueryRunner } from 'typeorm';
import { PendingWrites } from './pending-writes.js';
import { runPipelined } from './pipelined-query.js';
import type { Queryable } from './statements.js';

const nextTick = (then: (value?: unknown) => void): void => {
  process.nextTick(then);
};

interface StatementBatch {
  statements: Sql[];
  /** Set when the batch is queued for sending. */
  results?: Promise<unknown[][]>;
}

/**
 * One connection between BEGIN and COMMIT. Statements run in the order in which they were given, TypeORM's too, and
 * those that are given together take one round trip.
 */
export class OpenTransaction implements Queryable {
  readonly manager: EntityManager;
  private readonly pending = new PendingWrites();
  private nextBatch: StatementBatch = { statements: [] };
  private queueTail: Promise<unknown> = Promise.resolve();
  private open = true;
  /**
   * The first error. It is rethrown at commit, because PostgreSQL would answer COMMIT by silently
   * rolling back.
   */
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly client: pg.PoolClient,
    runner: QueryRunner,
  ) {
    const query = runner.query.bind(runner) as (...call: unknown[]) => Promise<never>;
    runner.query = async (...call: unknown[]) => {
      await this.flushStatements();
      return this.enqueue(() => query(...call));
    };
    // Otherwise TypeORM's `save` would begin and commit a transaction of its own.
    Object.assign(runner, { isTransactionActive: true, transactionDepth: 1 });
    this.manager = runner.manager;
  }

  get writes(): PendingWrites {
    this.requireOpen();
    return this.pending;
  }

  /**
   * Queues a statement whose result is not needed. It is sent with the next one, which fails if it
   * does.
   */
  defer(statement: Sql): void {
    this.queueWrites();
    this.nextBatch.statements.push(statement);
  }

  async query<Row>(statement: Sql): Promise<Row[]> {
    this.defer(statement);
    const index = this.nextBatch.statements.length - 1;
    return (await this.send())[index] as Row[];
  }

  /** Sends the queued statements now, for a caller that must handle their failure. */
  async flushStatements(): Promise<void> {
    this.queueWrites();
    await (this.nextBatch.statements.length > 0 ? this.send() : this.queueTail);
  }

  /** If `work` throws, what it wrote is undone and the transaction goes on. */
  async withSavepoint<T>(work: () => Promise<T>): Promise<T> {
    await this.query(sql`SAVEPOINT attempt`);
    try {
      const result = await work();
      await this.query(sql`RELEASE attempt`);
      return result;
    } catch (error) {
      // Waits until the queue is empty. A loader may add statements while earlier results arrive.
      for (let last; last !== this.queueTail;) await (last = this.queueTail);
      this.pending.discard();
      this.nextBatch = { statements: [] };
      this.failure = undefined;
      this.defer(sql`ROLLBACK TO attempt`);
      await this.query(sql`RELEASE attempt`);
      throw error;
    }
  }

  async commit(): Promise<void> {
    this.defer(sql`COMMIT`);
    const committed = this.send();
    this.open = false;
    await committed;
  }

  async rollBack(): Promise<void> {
    this.open = false;
    await this.queueTail;
    // If the connection is gone, so is the transaction, and the first error is the one to report.
    await this.client.query('ROLLBACK').catch(() => undefined);
  }

  private queueWrites(): void {
    const writes = this.writes.take();
    if (writes) this.nextBatch.statements.push(writes);
  }

  private send(): Promise<unknown[][]> {
    const batch = this.nextBatch;
    return (batch.results ??= this.enqueue(async () => {
      // Waiting one tick lets concurrent loaders add their statements to this batch.
      await new Promise(nextTick);
      if (this.nextBatch === batch) this.nextBatch = { statements: [] };
      return runPipelined(this.client, batch.statements);
    }));
  }

  /**
   * Runs `work` after all earlier work, because a pg connection handles one query at a time. After
   * a failure, nothing more is sent.
   */
  private enqueue<T>(work: () => Promise<T>): Promise<T> {
    this.requireOpen();
    const result = this.queueTail.then(() => {
      if (this.failure) throw this.failure.error;
      return work();
    });
    this.queueTail = result.catch((error: unknown) => (this.failure ??= { error }));
    return result;
  }

  /** A late statement must not run on a connection that has gone back to the pool. */
  private requireOpen(): void {
    if (!this.open) throw new Error('The transaction has ended.');
  }
}
