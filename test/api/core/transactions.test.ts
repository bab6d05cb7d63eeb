import sql, { raw } from 'sql-template-tag';
import { beforeEach, expect, test } from 'vitest';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const { db } = trial.runtime;
await trial.sql('CREATE TABLE marks (n int PRIMARY KEY)');
beforeEach(() => trial.sql('TRUNCATE marks'));

const insertMark = (n) => sql`INSERT INTO marks (n) VALUES (${n})`;
const storedMarks = async () => (await trial.sql('SELECT n FROM marks ORDER BY n')).map(({ n }) => n);
const ignore = () => undefined;
const reject = () => Promise.reject(new Error('Refused.'));

test('a deferred statement that fails makes the commit fail, and nothing is kept', async () => {
  const work = async (tx) => [1, 2, 2].forEach((n) => tx.defer(insertMark(n)));
  await expect(db.transaction(work)).rejects.toMatchObject({ code: '23505' });
  expect(await storedMarks()).toEqual([]);
});

test.each([
  ['ours', (tx) => tx.query(insertMark(1))],
  ["TypeORM's", (tx) => tx.manager.query('INSERT INTO marks (n) VALUES (1)')],
])('a swallowed error in a statement of %s still fails the commit', async (_kind, insertDuplicate) => {
  const work = async (tx) => {
    await tx.query(insertMark(1));
    await insertDuplicate(tx).catch(ignore);
  };
  await expect(db.transaction(work)).rejects.toMatchObject({ code: '23505' });
  expect(await storedMarks()).toEqual([]);
});

test('a savepoint undoes only its own writes, also when savepoints are nested', async () => {
  await db.transaction(async (tx) => {
    tx.defer(insertMark(1));
    await tx
      .withSavepoint(async () => {
        tx.defer(insertMark(2));
        await tx.withSavepoint(async () => tx.defer(insertMark(1))).catch(ignore);
        tx.defer(insertMark(3));
        await reject();
      })
      .catch(ignore);
    await tx.withSavepoint(async () => tx.defer(insertMark(4)));
  });
  expect(await storedMarks()).toEqual([1, 4]);
});

test("a record's pending changes show to every later statement, and are undone with their savepoint", async () => {
  const [{ id }] = await trial.sql('SELECT id FROM forms LIMIT 1');
  const text = `SELECT version FROM forms WHERE id = '${id}'`;
  await db.transaction(async (tx) => {
    tx.writes.update('forms', id, { version: 71 });
    expect(await tx.manager.query(text)).toEqual([{ version: 71 }]);
    tx.writes.update('forms', id, { version: 72 });
    await tx.withSavepoint(() => (tx.writes.update('forms', id, { version: 73 }), reject())).catch(ignore);
    expect(await tx.query(raw(text))).toEqual([{ version: 72 }]);
    tx.writes.update('forms', id, { version: 74 });
  });
  expect(await trial.sql(text)).toEqual([{ version: 74 }]);
});

test('nothing runs on a transaction that has ended', async () => {
  const tx = await db.transaction(async (open) => open);
  await expect(tx.query(insertMark(1))).rejects.toThrow('has ended');
  expect(() => tx.defer(insertMark(1))).toThrow('has ended');
});

test('pipelined statements each get their own rows, also beyond the limit on prepared statements', async () => {
  const numbers = Array.from({ length: 600 }, (_, n) => n);
  await db.transaction(async (tx) => {
    const select = (n) => tx.query(sql`SELECT ${n}::int AS ${raw(`column_x${n}`)}`);
    for (let round = 0; round < 2; round++)
      expect(await Promise.all(numbers.map(select))).toEqual(numbers.map((n) => [{ [`columnX${n}`]: n }]));
    const [{ count }] = await tx.query(sql`SELECT count(*)::int FROM pg_prepared_statements`);
    expect(count).toBeLessThanOrEqual(500);
  });
});

test('a statement that failed on its first run works on its second', async () => {
  await db.transaction(async (tx) => {
    const half = (text) => tx.query(sql`SELECT ${text}::int / 2 AS half`);
    await expect(tx.withSavepoint(() => half('none'))).rejects.toMatchObject({ code: '22P02' });
    expect(await half('8')).toEqual([{ half: 4 }]);
  });
});
