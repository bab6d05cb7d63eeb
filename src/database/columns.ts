import sql, { raw, type Sql } from 'sql-template-tag';
import { oneRow, type Queryable } from './statements.js';

// No stored text holds a control character: see `textFault`.
const SEPARATOR = '\x1f';

/**
 * Reads long lists of narrow rows, as one text for each column. pg spends a third of a microsecond on a cell, which
 * was most of the time of a page. A cell is its column's text, and empty for NULL.
 */
export function columnReader<Key extends string>(
  expressions: Record<Key, string>,
): <Row>(db: Queryable, from: Sql, build: (cell: (key: Key) => string) => Row) => Promise<Row[]> {
  const keys = Object.keys(expressions) as Key[];
  const list = raw(
    keys.map((key) => `string_agg(coalesce((${expressions[key]})::text, ''), E'\\x1f') AS "${key}"`).join(),
  );
  return async (db, from, build) => {
    const texts = await oneRow<Record<Key, string | null> & { count: number }>(
      db,
      sql`SELECT count(*)::int AS count, ${list} FROM ${from}`,
    );
    const columns = {} as Record<Key, string[]>;
    for (const key of keys) {
      columns[key] = texts[key]?.split(SEPARATOR) ?? [];
      if (columns[key].length !== texts.count) throw new Error(`A stored ${key} holds a control character.`);
    }
    let index = 0;
    const cell = (key: Key): string => columns[key][index] ?? '';
    const rows = [];
    for (; index < texts.count; index++) rows.push(build(cell));
    return rows;
  };
}
