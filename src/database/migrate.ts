import { MigrationExecutor, type DataSource, type EntityManager, type QueryRunner } from 'typeorm';
import { OperatorError } from '../errors.js';
import { MIGRATIONS } from './migrations/index.js';
import { migrateQueue } from './queue.js';

export const MIGRATION_LOCK = `hashtextextended('trialgate migrations', 0)`;

interface InTransaction {
  readonly manager: EntityManager;
}

export function runnerOf({ manager }: InTransaction): QueryRunner {
  if (!manager.queryRunner) throw new Error('This needs a transaction.');
  return manager.queryRunner;
}

const executorOf = (tx: InTransaction): MigrationExecutor =>
  new MigrationExecutor(tx.manager.dataSource, runnerOf(tx));

export const noInstallation = (): OperatorError =>
  new OperatorError('This database holds no Trialgate installation.');

export const unknownMigration = (names: readonly string[]): string | undefined =>
  names.find((name) => !MIGRATIONS.some((migration) => migration.name === name));

/** Checks the server, and makes other nodes wait until the transaction ends. */
export async function lockMigrations({ manager }: InTransaction): Promise<void> {
  const [{ version, encoding }] = await manager.query<[{ version: number; encoding: string }]>(
    `SELECT current_setting('server_version_num')::int / 10000 AS version, current_setting('server_encoding') AS encoding`,
  );
  if (version < 15)
    throw new OperatorError(`Trialgate needs PostgreSQL 15 or later, and this server is ${version}.`);
  if (encoding !== 'UTF8')
    throw new OperatorError(`Trialgate needs a UTF8 database, and this one is ${encoding}.`);
  await manager.query(`SET LOCAL lock_timeout = 0; SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`);
}

/** Refuses a database that has one which this release lacks. */
export async function appliedMigrations(tx: InTransaction): Promise<string[]> {
  const names = (await executorOf(tx).getExecutedMigrations()).map(({ name }) => name).reverse();
  const unknown = unknownMigration(names);
  if (unknown)
    throw new OperatorError(
      `The database belongs to a newer Trialgate or another program: it has migration ${unknown}.`,
    );
  return names;
}

/** Applies those that are pending, or only the named ones among them. */
export async function applyMigrations(tx: InTransaction, only?: readonly string[]): Promise<void> {
  const executor = executorOf(tx);
  for (const migration of await executor.getPendingMigrations())
    if (only?.includes(migration.name) ?? true) await executor.executeMigration(migration);
}

/** Applies what is pending, all or nothing. Nodes that start together take turns. `existing` refuses an empty database. */
export function migrate(dataSource: DataSource, url: string, existing: boolean): Promise<void> {
  return dataSource.transaction(async (manager) => {
    await lockMigrations({ manager });
    const applied = await appliedMigrations({ manager });
    if (existing && applied.length === 0) throw noInstallation();
    if (applied.length === MIGRATIONS.length) return;
    // Under our lock, so that nodes take turns at this too. A worker that starts checks it again.
    await migrateQueue(url);
    await applyMigrations({ manager });
  });
}
