import sql, { raw, type Sql } from 'sql-template-tag';
import type { Queryable } from './statements.js';

/**
 * Yields a statement's rows in batches from a cursor. It must run in a transaction, where `name`
 * must be unique among the open cursors.
 */
export async function* readInBatches<Row>(
  db: Queryable,
  name: string,
  size: number,
  statement: Sql,
): AsyncGenerator<Row[]> {
  // Otherwise PostgreSQL plans for the first tenth of the rows.
  await db.query(sql`SET LOCAL cursor_tuple_fraction = 1`);
  await db.query(sql`DECLARE ${raw(name)} NO SCROLL CURSOR FOR ${statement}`);
  for (let more = true; more;) {
    const rows = await db.query<Row>(raw(`FETCH ${size} FROM ${name}`));
    more = rows.length === size;
    yield rows;
  }
  await db.query(raw(`CLOSE ${name}`));
}
