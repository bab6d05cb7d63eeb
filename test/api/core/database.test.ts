import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sql from 'sql-template-tag';
import { expect, inject, test } from 'vitest';
import { MIGRATIONS } from '../../../src/database/migrations/index.js';
import { toColumnName } from '../../../src/database/statements.js';
import { isUnavailable } from '../../../src/database/unavailable.js';
import { openRuntime } from '../../../src/services/registry/open-runtime.js';
import { createDatabase, openTestRuntime, runSql, SECRET } from '../../support/databases.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ empty: true });
const open = (changes) =>
  openRuntime({ databaseUrl: trial.databaseUrl, secret: SECRET, onIdleError: () => {}, ...changes });

const entities = trial.runtime.db.manager.dataSource.entityMetadatas;
const entityTables = entities.map(({ tableName }) => tableName);

/** The interfaces in src/entities whose doc comment says "A row of `table`". Types do not exist at run time. */
function rowInterfaces() {
  const folder = join(import.meta.dirname, '../../../src/entities');
  const source = readdirSync(folder)
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join('\n');
  return [...source.matchAll(/A row of `(\w+)`[^]*?^export interface \w+Row \{$([^]*?)^\}/gm)].map(
    ([, table, body]) => ({
      table,
      columns: [...body.matchAll(/^ {2}(\w+): (.*);$/gm)].map(
        ([, field, type]) => `${table}.${toColumnName(field)} ${type.endsWith('| null')}`,
      ),
    }),
  );
}

test('every table has either an entity, or an interface whose comment starts "A row of `table`"', async () => {
  const actual = await trial.sql(
    `SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename <> 'migrations'`,
  );
  expect([...entityTables, ...rowInterfaces().map(({ table }) => table)].sort()).toEqual(
    actual.map(({ tablename }) => tablename).sort(),
  );
});

test("the entities describe exactly their tables' columns", async () => {
  const ALIASES = { int: 'int4', boolean: 'bool', bigint: 'int8' };
  const declared = entities.flatMap(({ tableName, columns }) =>
    columns.map(
      (column) =>
        `${tableName}.${column.databaseName} ${column.isArray ? '_' : ''}${ALIASES[column.type] ?? column.type} ${column.isNullable}`,
    ),
  );
  const actual = await trial.sql(
    `SELECT table_name || '.' || column_name || ' ' || udt_name || ' ' || (is_nullable = 'YES') AS line
     FROM information_schema.columns WHERE table_schema = 'public' AND table_name = ANY($1)`,
    [entityTables],
  );
  expect(declared.sort()).toEqual(actual.map(({ line }) => line).sort());
});

test("the entities declare exactly their tables' primary keys, unique constraints and unique indexes", async () => {
  const describeKey = (table, kind, columns) => `${table} ${kind} (${columns.toSorted().join()})`;
  const names = (columns) => columns.map(({ databaseName }) => databaseName);
  const declared = entities.flatMap(({ tableName, primaryColumns, uniques, indices }) => [
    describeKey(tableName, 'primary', names(primaryColumns)),
    ...[...uniques, ...indices.filter(({ isUnique }) => isUnique)].map(({ columns, where }) =>
      describeKey(tableName, where ? 'partial unique' : 'unique', names(columns)),
    ),
  ]);
  const actual = await trial.sql(
    `SELECT indrelid::regclass::text AS table, indexrelid::regclass::text AS name,
       CASE WHEN indisprimary THEN 'primary' WHEN indpred IS NULL THEN 'unique' ELSE 'partial unique' END AS kind,
       ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY(indkey)) AS columns
     FROM pg_index WHERE indisunique AND indrelid = ANY($1::regclass[])`,
    [entityTables],
  );
  expect(declared.sort()).toEqual(
    actual.map(({ table, kind, columns }) => describeKey(table, kind, columns)).sort(),
  );
  // Services recognise a duplicate by the name of its constraint.
  const givenNames = entities.flatMap(({ uniques }) => uniques.flatMap(({ givenName }) => givenName ?? []));
  expect(actual.map(({ name }) => name)).toEqual(expect.arrayContaining(givenNames));
});

test("the row interfaces name exactly their tables' columns, and which of them can be null", async () => {
  const actual = await trial.sql(
    `SELECT table_name || '.' || column_name || ' ' || (is_nullable = 'YES') AS line
     FROM information_schema.columns WHERE table_schema = 'public' AND table_name <> ALL($1)`,
    [[...entityTables, 'migrations']],
  );
  expect(
    rowInterfaces()
      .flatMap(({ columns }) => columns)
      .sort(),
  ).toEqual(actual.map(({ line }) => line).sort());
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
  const heldLocks = [];
  const lockBoth = (first, second) =>
    trial.runtime.db.transaction(async (connection) => {
      await connection.query(sql`SELECT pg_advisory_xact_lock(${first})`);
      heldLocks.push(first);
      await expect.poll(() => heldLocks, { timeout: 20_000 }).toHaveLength(2);
      await connection.query(sql`SELECT pg_advisory_xact_lock(${second})`);
    });
  const results = await Promise.allSettled([lockBoth(1, 2), lockBoth(2, 1)]);
  expect(results.filter(({ reason }) => isUnavailable(reason))).toHaveLength(1);
});
