import { MigrationExecutor, type DataSource, type EntityManager, type QueryRunner } from 'typeorm';
import { OperatorError } from '../errors.js';
import { MIGRATIONS } from './migrations/index.js';
import { migrateQueue } from './queue.js';

export const MIGRATION_LOCK = `hashtextextended('trialgate migrations', 0)`;

interface InTransaction {
  readonly manager: EntityManager;
}

export function getQueryRunner({ manager }: InTransaction): QueryRunner {
  if (!manager.queryRunner) throw new Error('This needs a transaction.');
  return manager.queryRunner;
}

const executorOf = (tx: InTransaction): MigrationExecutor =>
  new MigrationExecutor(tx.manager.dataSource, getQueryRunner(tx));

export const noInstallationError = (): OperatorError =>
  new OperatorError('This database holds no Trialgate installation.');

export const findUnknownMigration = (names: readonly string[]): string | undefined =>
  names.find((name) => !MIGRATIONS.some((migration) => migration.name === name));

/**
 * Validates the server's version and encoding, and takes the migration lock until the transaction
 * ends.
 */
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

/** Returns the names of the applied migrations. Throws if one is unknown to this release. */
export async function appliedMigrations(tx: InTransaction): Promise<string[]> {
  const names = (await executorOf(tx).getExecutedMigrations()).map(({ name }) => name).reverse();
  const unknown = findUnknownMigration(names);
  if (unknown)
    throw new OperatorError(
      `The database belongs to a newer Trialgate or another program: it has migration ${unknown}.`,
    );
  return names;
}

/** Applies the pending migrations, or those of them that `only` names. */
export async function applyMigrations(tx: InTransaction, only?: readonly string[]): Promise<void> {
  const executor = executorOf(tx);
  for (const migration of await executor.getPendingMigrations())
    if (only?.includes(migration.name) ?? true) await executor.executeMigration(migration);
}

/**
 * Applies the pending migrations in one transaction, one node at a time. With `existing`, it throws
 * if the database is empty.
 */
export function migrate(dataSource: DataSource, url: string, existing: boolean): Promise<void> {
  return dataSource.transaction(async (manager) => {
    await lockMigrations({ manager });
    const applied = await appliedMigrations({ manager });
    if (existing && applied.length === 0) throw noInstallationError();
    if (applied.length === MIGRATIONS.length) return;
    // This runs under the migration lock, so that one node migrates the queue at a time. Each
    // worker checks it again at start.
    await migrateQueue(url);
    await applyMigrations({ manager });
  });
}
