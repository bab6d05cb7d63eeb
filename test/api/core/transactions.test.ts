import sql, { raw } from 'sql-template-tag';
import { beforeEach, expect, test } from 'vitest';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ worker: false });
const { db } = trial.runtime;
await trial.sql('CREATE TABLE marks (n int PRIMARY KEY)');
beforeEach(() => trial.sql('TRUNCATE marks'));

const mark = (n) => sql`INSERT INTO marks (n) VALUES (${n})`;
const marks = async () => (await trial.sql('SELECT n FROM marks ORDER BY n')).map(({ n }) => n);
const ignore = () => undefined;
const refuse = () => Promise.reject(new Error('Refused.'));

test('a statement that was left for later fails the commit, and nothing is kept', async () => {
  const work = async (tx) => [1, 2, 2].forEach((n) => tx.defer(mark(n)));
  await expect(db.transaction(work)).rejects.toMatchObject({ code: '23505' });
  expect(await marks()).toEqual([]);
});

test.each([
  ['ours', (tx) => tx.query(mark(1))],
  ["TypeORM's", (tx) => tx.manager.query('INSERT INTO marks (n) VALUES (1)')],
])('a swallowed error in a statement of %s is never answered as a commit', async (_kind, again) => {
  const work = async (tx) => {
    await tx.query(mark(1));
    await again(tx).catch(ignore);
  };
  await expect(db.transaction(work)).rejects.toMatchObject({ code: '23505' });
  expect(await marks()).toEqual([]);
});

test('an attempt undoes its own writes alone, also around another attempt', async () => {
  await db.transaction(async (tx) => {
    tx.defer(mark(1));
    await tx
      .withSavepoint(async () => {
        tx.defer(mark(2));
        await tx.withSavepoint(async () => tx.defer(mark(1))).catch(ignore);
        tx.defer(mark(3));
        await refuse();
      })
      .catch(ignore);
    await tx.withSavepoint(async () => tx.defer(mark(4)));
  });
  expect(await marks()).toEqual([1, 4]);
});

test("a record's pending changes show to every later statement, and are undone with their attempt", async () => {
  const [{ id }] = await trial.sql('SELECT id FROM forms LIMIT 1');
  const text = `SELECT version FROM forms WHERE id = '${id}'`;
  await db.transaction(async (tx) => {
    tx.writes.update('forms', id, { version: 71 });
    expect(await tx.manager.query(text)).toEqual([{ version: 71 }]);
    tx.writes.update('forms', id, { version: 72 });
    await tx.withSavepoint(() => (tx.writes.update('forms', id, { version: 73 }), refuse())).catch(ignore);
    expect(await tx.query(raw(text))).toEqual([{ version: 72 }]);
    tx.writes.update('forms', id, { version: 74 });
  });
  expect(await trial.sql(text)).toEqual([{ version: 74 }]);
});

test('nothing runs on a transaction that has ended', async () => {
  const tx = await db.transaction(async (open) => open);
  await expect(tx.query(mark(1))).rejects.toThrow('has ended');
  expect(() => tx.defer(mark(1))).toThrow('has ended');
});

test('statements that travel together each get their own rows, past the number that stay prepared', async () => {
  const numbers = Array.from({ length: 600 }, (_, n) => n);
  await db.transaction(async (tx) => {
    const ask = (n) => tx.query(sql`SELECT ${n}::int AS ${raw(`column_x${n}`)}`);
    for (let round = 0; round < 2; round++)
      expect(await Promise.all(numbers.map(ask))).toEqual(numbers.map((n) => [{ [`columnX${n}`]: n }]));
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
