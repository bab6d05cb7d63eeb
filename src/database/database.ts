import type pg from 'pg';
import sql, { type Sql } from 'sql-template-tag';
import type { DataSource, EntityManager } from 'typeorm';
import type { PostgresDriver } from 'typeorm/driver/postgres/PostgresDriver.js';
import { codeOf, OperatorError, messageOf } from '../errors.js';
import { createDataSource } from './data-source.js';
import { migrate } from './migrate.js';
import { OpenTransaction } from './open-transaction.js';
import { runPipelined } from './pipelined-query.js';
import type { Queryable } from './statements.js';

/**
 * The pool or an open transaction. `manager` is TypeORM, for plain inserts, updates and deletes. `query` runs SQL, for
 * most reads and for casebooks, the audit trail, bulk work, locks and whatever else TypeORM cannot express simply.
 */
export interface Connection extends Queryable {
  readonly manager: EntityManager;
}

const POOL_SIZE = 10;

export class Database implements Connection {
  readonly manager: EntityManager;
  private readonly pool: pg.Pool;

  private constructor(
    private readonly dataSource: DataSource,
    readonly url: string,
  ) {
    this.manager = dataSource.manager;
    this.pool = (dataSource.driver as PostgresDriver).master as pg.Pool;
  }

  /** Connects without running migrations. */
  static async connect(url: string, onIdleError: (error: unknown) => void): Promise<Database> {
    const dataSource = createDataSource(url, POOL_SIZE, onIdleError);
    try {
      await dataSource.initialize();
    } catch (error) {
      throw new OperatorError(`Cannot connect to PostgreSQL: ${messageOf(error) || String(codeOf(error))}`);
    }
    return new Database(dataSource, url);
  }

  /**
   * Connects and runs the pending migrations. With `existing`, it throws if the database is empty.
   */
  static async open(url: string, onIdleError: (error: unknown) => void, existing = false): Promise<Database> {
    const db = await Database.connect(url, onIdleError);
    try {
      await migrate(db.dataSource, url, existing);
    } catch (error) {
      await db.close();
      throw error instanceof OperatorError
        ? error
        : new OperatorError(`Cannot migrate the database: ${messageOf(error)}`);
    }
    return db;
  }

  async query<Row>(statement: Sql): Promise<Row[]> {
    return (await this.pipeline([statement]))[0] as Row[];
  }

  /** Runs the statements in one round trip, and returns the rows of each. */
  pipeline(statements: readonly Sql[]): Promise<Record<string, unknown>[][]> {
    return runPipelined(this.pool, statements);
  }

  /** `work` must use only the connection that it is given: asking the pool for a second one can wait forever. */
  async transaction<T>(
    work: (connection: OpenTransaction) => Promise<T>,
    isolation?: 'REPEATABLE READ',
  ): Promise<T> {
    const runner = this.dataSource.createQueryRunner();
    let transaction: OpenTransaction | undefined;
    try {
      const client = (await runner.connect()) as pg.PoolClient;
      transaction = new OpenTransaction(client, runner);
      transaction.defer(isolation ? sql`BEGIN ISOLATION LEVEL REPEATABLE READ` : sql`BEGIN`);
      const result = await work(transaction);
      await transaction.commit();
      return result;
    } catch (error) {
      await transaction?.rollBack();
      throw error;
    } finally {
      await runner.release();
    }
  }

  close(): Promise<void> {
    return this.dataSource.destroy();
  }
}
