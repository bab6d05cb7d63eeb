import type pg from 'pg';
import sql, { type Sql } from 'sql-template-tag';
import type { EntityManager, QueryRunner } from 'typeorm';
import { PendingWrites } from './pending-writes.js';
import { runPipelined } from './round-trip.js';
import type { Queryable } from './statements.js';

const nextTick = (then: (value?: unknown) => void): void => {
  process.nextTick(then);
};

interface Trip {
  statements: Sql[];
  /** Set once someone waits for it. */
  results?: Promise<unknown[][]>;
}

/**
 * One connection between BEGIN and COMMIT. Statements run in the order in which they were given, TypeORM's too, and
 * those that are given together take one round trip.
 */
export class OpenTransaction implements Queryable {
  readonly manager: EntityManager;
  private readonly pending = new PendingWrites();
  private next: Trip = { statements: [] };
  private turn: Promise<unknown> = Promise.resolve();
  private open = true;
  /** After an error PostgreSQL answers COMMIT by rolling back, as if all were well. */
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly client: pg.PoolClient,
    runner: QueryRunner,
  ) {
    const query = runner.query.bind(runner) as (...call: unknown[]) => Promise<never>;
    runner.query = async (...call: unknown[]) => {
      await this.flushStatements();
      return this.inTurn(() => query(...call));
    };
    // Otherwise TypeORM's `save` would begin and commit a transaction of its own.
    Object.assign(runner, { isTransactionActive: true, transactionDepth: 1 });
    this.manager = runner.manager;
  }

  get writes(): PendingWrites {
    this.requireOpen();
    return this.pending;
  }

  /** For a statement whose answer nobody needs. It goes with the next one, which fails if it does. */
  defer(statement: Sql): void {
    this.queueWrites();
    this.next.statements.push(statement);
  }

  async query<Row>(statement: Sql): Promise<Row[]> {
    this.defer(statement);
    const index = this.next.statements.length - 1;
    return (await this.send())[index] as Row[];
  }

  /** Sends what waits, for a caller who expects that it may be refused. */
  async flushStatements(): Promise<void> {
    this.queueWrites();
    await (this.next.statements.length > 0 ? this.send() : this.turn);
  }

  /** If `work` throws, what it wrote is undone and the transaction goes on. */
  async withSavepoint<T>(work: () => Promise<T>): Promise<T> {
    await this.query(sql`SAVEPOINT attempt`);
    try {
      const result = await work();
      await this.query(sql`RELEASE attempt`);
      return result;
    } catch (error) {
      // A loader may still ask for more while the last answer arrives.
      for (let last; last !== this.turn;) await (last = this.turn);
      this.pending.discard();
      this.next = { statements: [] };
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
    await this.turn;
    // If the connection is gone, so is the transaction, and the first error is the one to report.
    await this.client.query('ROLLBACK').catch(() => undefined);
  }

  private queueWrites(): void {
    const writes = this.writes.take();
    if (writes) this.next.statements.push(writes);
  }

  private send(): Promise<unknown[][]> {
    const trip = this.next;
    return (trip.results ??= this.inTurn(async () => {
      // Loaders that were asked at the same time give their statements now.
      await new Promise(nextTick);
      if (this.next === trip) this.next = { statements: [] };
      return runPipelined(this.client, trip.statements);
    }));
  }

  /** pg takes one thing at a time on a connection. Once that has failed, nothing more is sent. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    this.requireOpen();
    const answer = this.turn.then(() => {
      if (this.failure) throw this.failure.error;
      return work();
    });
    this.turn = answer.catch((error: unknown) => (this.failure ??= { error }));
    return answer;
  }

  /** A straggler must not run on a connection that has gone back to the pool. */
  private requireOpen(): void {
    if (!this.open) throw new Error('The transaction has ended.');
  }
}
