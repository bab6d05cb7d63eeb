import sql from 'sql-template-tag';
import { expect, inject, test } from 'vitest';
import { MIGRATIONS } from '../../src/database/migrations/index.js';
import { isUnavailable } from '../../src/database/unavailable.js';
import { openRuntime } from '../../src/services/open-runtime.js';
import { createDatabase, openTestRuntime, runSql, SECRET } from '../support/databases.js';
import { trialForFile } from '../support/trial.js';

const trial = await trialForFile({ empty: true });
const open = (changes) =>
  openRuntime({ databaseUrl: trial.databaseUrl, secret: SECRET, onIdleError: () => {}, ...changes });

test('the entities describe exactly the tables that the migrations make', async () => {
  const { dataSource } = trial.runtime.db.manager;
  const ALIASES = { int: 'int4', boolean: 'bool', bigint: 'int8' };
  const declared = dataSource.entityMetadatas.flatMap(({ tableName, columns }) =>
    columns.map(
      (column) =>
        `${tableName}.${column.databaseName} ${column.isArray ? '_' : ''}${ALIASES[column.type] ?? column.type} ${column.isNullable}`,
    ),
  );
  const actual = await trial.sql(`
    SELECT table_name || '.' || column_name || ' ' || udt_name || ' ' || (is_nullable = 'YES') AS line
    FROM information_schema.columns WHERE table_schema = 'public' AND table_name <> 'migrations'`);
  expect(declared.sort()).toEqual(actual.map(({ line }) => line).sort());
});

test('nodes that start together migrate once and share their keys', async () => {
  const url = await createDatabase(inject('postgresUrl'));
  const nodes = await Promise.all([1, 2, 3].map(() => openTestRuntime(url)));
  await Promise.all(nodes.map(({ db }) => db.close()));
  expect(await runSql(url, 'SELECT FROM migrations')).toHaveLength(MIGRATIONS.length);
  expect(new Set(nodes.map(({ keys }) => keys.mac('text'))).size).toBe(1);
});

test('another secret does not open the keys', async () => {
  await expect(open({ secret: 'quite another secret' })).rejects.toThrow(
    "does not open this database's keys",
  );
});

test('a demo and a real installation never share a database', async () => {
  await (await open({ purpose: 'demo' })).db.close();
  await expect(open({ purpose: 'live' })).rejects.toThrow('This database holds a demo.');
});

test('a database that is not UTF-8, or is from a newer release, is refused', async () => {
  const options = `ENCODING 'SQL_ASCII' LOCALE_PROVIDER libc LOCALE 'C'`;
  await expect(openTestRuntime(await createDatabase(inject('postgresUrl'), { options }))).rejects.toThrow(
    'needs a UTF8 database',
  );
  await trial.sql(`INSERT INTO migrations (timestamp, name) VALUES (1, 'FromTheFuture')`);
  await expect(open({})).rejects.toThrow('a newer Trialgate');
});

test('the loser of a deadlock is told to try again', async () => {
  const holding = [];
  const lockBoth = (first, second) =>
    trial.runtime.db.transaction(async (connection) => {
      await connection.rows(sql`SELECT pg_advisory_xact_lock(${first})`);
      holding.push(first);
      await expect.poll(() => holding, { timeout: 20_000 }).toHaveLength(2);
      await connection.rows(sql`SELECT pg_advisory_xact_lock(${second})`);
    });
  const outcomes = await Promise.allSettled([lockBoth(1, 2), lockBoth(2, 1)]);
  expect(outcomes.filter(({ reason }) => isUnavailable(reason))).toHaveLength(1);
});
