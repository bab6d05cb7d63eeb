// Checks the rule for writes by scanning the source: each table has one writer, and each INSERT names its columns.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');
const LAST_RELEASED_MIGRATION = 1797726100000;

/** The timestamp that starts a migration's file name, or NaN for any other file. */
const migrationTime = (path) => Number(/^(\d{13})-/.exec(basename(path))?.[1]);

const sources = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.ts') && !(migrationTime(path) <= LAST_RELEASED_MIGRATION))
  .map((path) => ({ path, text: readFileSync(join(ROOT, 'src', path), 'utf8') }));

const tableOfEntity = new Map(
  sources.flatMap(({ text }) =>
    [...text.matchAll(/@Entity\('(\w+)'\)[^]*?class (\w+)/g)].map(([, table, entity]) => [entity, table]),
  ),
);

// "FOR UPDATE" is a lock and "DO UPDATE" is part of an INSERT. A table's name may be interpolated.
const SQL_WRITE =
  /(?:INSERT\s+INTO|MERGE\s+INTO|DELETE\s+FROM|(?<!(?:FOR|KEY|DO)\s+)UPDATE)\s+"?([a-z_]+|\$\{)/g;
const TYPEORM_WRITE =
  /\.(?:insert|into|update|updateAll|upsert|save|delete|deleteAll|remove|clear|increment|decrement|getRepository)\(\s*(\w+Entity)\b/g;

const tablesWrittenBy = (text) => [
  ...[...text.matchAll(SQL_WRITE)].map(([, table]) => table),
  ...[...text.matchAll(TYPEORM_WRITE)].map(([, entity]) => tableOfEntity.get(entity)),
];

const insertsWithoutColumns = (text) =>
  [...text.matchAll(/INSERT\s+INTO\s+[^\s(]+(?:\s+AS\s+\w+)?\s*(\(\s*(?!SELECT\b)\S)?/g)]
    .filter(([, columnList]) => !columnList)
    .map(([start]) => start.trim());

/** Maps each table to the files that write it. The key for interpolated table names is "${". */
const writers = new Map();
for (const { path, text } of sources.filter(({ path }) => Number.isNaN(migrationTime(path)))) {
  for (const table of new Set(tablesWrittenBy(text)))
    writers.set(table, [...(writers.get(table) ?? []), path]);
}
const fileNames = (table) =>
  writers
    .get(table)
    .map((path) => basename(path))
    .sort();

test('the scan finds writes in SQL and through TypeORM, and ignores locks', () => {
  expect(
    tablesWrittenBy(`WITH gone AS (DELETE FROM a) INSERT INTO b (id) SELECT id FROM c FOR UPDATE OF c
      ON CONFLICT (id) DO UPDATE SET id = 1; UPDATE d SET id = 2;
      tx.manager.find(SiteEntity); tx.manager
        .insert(UserEntity, user)`),
  ).toEqual(['a', 'b', 'd', 'users']);
  expect(
    insertsWithoutColumns(`INSERT INTO a VALUES (1); INSERT INTO b AS x SELECT 1; INSERT INTO c (SELECT 1);
      INSERT INTO d (id) VALUES (1); INSERT INTO e AS x (id) VALUES (1)`),
  ).toEqual(['INSERT INTO a', 'INSERT INTO b AS x', 'INSERT INTO c']);
});

const CASEBOOK_TABLES = ['participants', 'events', 'forms'];

test('each table is written from one module', () => {
  const shared = [...writers].filter(
    ([table, paths]) => paths.length > 1 && table !== '${' && !CASEBOOK_TABLES.includes(table),
  );
  expect(Object.fromEntries(shared)).toEqual({});
});

test('casebooks are written row by row through PendingWrites, and in bulk only to follow a new design', () => {
  expect(new Set(CASEBOOK_TABLES.flatMap(fileNames))).toEqual(new Set(['casebooks.ts', 'pending-writes.ts']));
});

test("only PendingWrites and an import's temporary table interpolate the name of the table they write", () => {
  expect(fileNames('${')).toEqual(['pending-writes.ts', 'spool.ts']);
});

test('every INSERT names its columns', () => {
  const found = sources.flatMap(({ path, text }) =>
    insertsWithoutColumns(text).map((start) => `${path}: ${start}`),
  );
  expect(found).toEqual([]);
});

test('every entity is used through TypeORM', () => {
  const used = sources.flatMap(({ text }) =>
    [...text.matchAll(/\.\w+\(\s*(\w+Entity)\b/g)].map(([, entity]) => entity),
  );
  expect(new Set(used)).toEqual(new Set(tableOfEntity.keys()));
});
