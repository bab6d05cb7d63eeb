import type pg from 'pg';
import sql, { type Sql } from 'sql-template-tag';
import type { EntityManager, QueryRunner } from 'typeorm';
import { PendingWrites } from './pending-writes.js';
import { runStatement, type Queryable } from './statements.js';

/** One connection between BEGIN and COMMIT. Every statement, TypeORM's too, sees the writes that came before it. */
export class OpenTransaction implements Queryable {
  readonly manager: EntityManager;
  private readonly pending = new PendingWrites();
  private turn: Promise<unknown> = Promise.resolve();
  private open = true;
  /** After an error PostgreSQL answers COMMIT by rolling back, as if all were well. */
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly client: pg.PoolClient,
    runner: QueryRunner,
  ) {
    const query = runner.query.bind(runner) as (...call: unknown[]) => Promise<never>;
    runner.query = (...call: unknown[]) => this.inTurn(() => query(...call));
    // Otherwise TypeORM's `save` would begin and commit a transaction of its own.
    Object.assign(runner, { isTransactionActive: true, transactionDepth: 1 });
    this.manager = runner.manager;
  }

  get writes(): PendingWrites {
    this.requireOpen();
    return this.pending;
  }

  rows<Row>(statement: Sql): Promise<Row[]> {
    return this.inTurn(() => runStatement<Row>(this.client, statement));
  }

  /** Sends the pending writes now, for a caller who expects that one may be refused. */
  settle(): Promise<void> {
    return this.inTurn(() => Promise.resolve());
  }

  /** If `work` throws, what it wrote is undone and the transaction goes on. */
  async attempt<T>(work: () => Promise<T>): Promise<T> {
    await this.rows(sql`SAVEPOINT attempt`);
    try {
      const result = await work();
      await this.rows(sql`RELEASE attempt`);
      return result;
    } catch (error) {
      await this.turn;
      this.pending.discard();
      this.failure = undefined;
      await this.rows(sql`ROLLBACK TO attempt`);
      await this.rows(sql`RELEASE attempt`);
      throw error;
    }
  }

  async commit(): Promise<void> {
    await this.inTurn(async () => {
      if (this.failure) throw this.failure.error;
      this.open = false;
      await this.client.query('COMMIT');
    });
  }

  async rollBack(): Promise<void> {
    this.open = false;
    await this.turn;
    // If the connection is gone, so is the transaction, and the first error is the one to report.
    await this.client.query('ROLLBACK').catch(() => undefined);
  }

  /** Loaders ask side by side, and pg takes one statement at a time on a connection. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const answer = this.turn.then(async () => {
      const writes = this.writes.take();
      if (writes) await runStatement(this.client, writes);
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
