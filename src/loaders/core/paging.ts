import sql, { join, raw, type Sql } from 'sql-template-tag';
import { queryOne, type Queryable } from '../../database/statements.js';
import { ApiError } from '../../errors.js';
import type { Keyring } from '../../identity/keyring.js';
import type { Resource } from '../../permissions/resource.js';
import { isDate } from '../../util/dates.js';
import { textProblem } from '../../util/text.js';
import { isUuid } from './ids.js';

export const DEFAULT_PAGE_SIZE = 50;
export const MAX_PAGE_SIZE = 1000;

export interface PageRequest {
  first?: number | null;
  after?: string | null;
}

export interface Page<T> {
  resource: Resource;
  nodes: T[];
  edges: () => { cursor: string; node: T; resource: Resource }[];
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
  totalCount: () => Promise<number>;
}

const INT_DIGITS = 9;

const KEY_VALIDATORS = {
  text: (text: string) => textProblem(text) === undefined,
  uuid: isUuid,
  int: (text: string) => /^\d{1,9}$/.test(text),
  numeric: (text: string) => /^(-Infinity|-?\d{1,10000}(\.\d{1,10000})?)$/.test(text),
  timestamptz: (text: string) => isDate(text.slice(0, 10)) && new Date(text).toJSON() === text,
};

export type SortKey<Row> = [
  column: Sql,
  type: keyof typeof KEY_VALIDATORS,
  valueOf: (row: Row) => string | number | Date,
];

/** Describes a list for `loadPage`: its SQL, its order, and how a row becomes a node. */
export interface Listing<Row, T> {
  /** Stored in each cursor, so that a cursor from another list or order is rejected. */
  name: string;
  resource: Resource;
  columns: Sql;
  from: Sql;
  /**
   * The conditions, which must include the caller's scope so that pages and counts cover only
   * visible rows.
   */
  where: Sql[];
  /**
   * An extra condition that needs a look-up for each row. For a page, it is evaluated only until
   * the page is full.
   */
  costlyCondition?: Sql;
  /** The sort keys, which together must be unique. */
  order: SortKey<Row>[];
  descending?: boolean;
  /** Encrypts the cursors. Set it when the caller must not learn a sort key. */
  encryptCursorsWith?: Keyring;
  build(row: Row): T | null | Promise<T | null>;
}

function encodeCursor<Row>({ name, order, encryptCursorsWith }: Listing<Row, unknown>, row: Row): string {
  const keys = order.map(([, type, valueOf]) => {
    const key = valueOf(row);
    if (key instanceof Date) return key;
    // Integers are padded, or the encrypted length would show roughly how many hidden rows came before this one.
    return encryptCursorsWith && type === 'int' ? String(key).padStart(INT_DIGITS, '0') : String(key);
  });
  const text = JSON.stringify([name, ...keys]);
  return encryptCursorsWith?.encrypt(text, 'cursor') ?? Buffer.from(text).toString('base64url');
}

function decodeCursor(cursor: string, keyring: Keyring | undefined): unknown[] {
  try {
    const parts: unknown = JSON.parse(
      keyring?.decrypt(cursor, 'cursor') ?? Buffer.from(cursor, 'base64url').toString(),
    );
    return Array.isArray(parts) ? parts : [];
  } catch {
    return [];
  }
}

function afterCursorCondition<Row>(
  { name, order, descending, encryptCursorsWith }: Listing<Row, unknown>,
  cursor: string,
): Sql {
  const [listName, ...keys] = decodeCursor(cursor, encryptCursorsWith);
  const values = order.map(([, type], index) => {
    const key = keys[index];
    if (listName === name && typeof key === 'string' && KEY_VALIDATORS[type](key))
      return sql`${key}::${raw(type)}`;
    throw new ApiError('BAD_USER_INPUT', '"after" is not a cursor of this list in this order.');
  });
  return sql`(${join(order.map(([column]) => column))}) ${raw(descending ? '<' : '>')} (${join(values)})`;
}

export const allOf = (terms: Sql[]): Sql =>
  join(
    terms.map((term) => sql`(${term})`),
    ' AND ',
  );

/** Keyset pagination: a page costs the same wherever it lies, and new rows never shift it. */
export async function loadPage<Row, T>(
  db: Queryable,
  listing: Listing<Row, T>,
  request: PageRequest,
): Promise<Page<T>> {
  const size = request.first ?? DEFAULT_PAGE_SIZE;
  if (size < 0 || size > MAX_PAGE_SIZE) {
    throw new ApiError('BAD_USER_INPUT', `"first" must be between 0 and ${MAX_PAGE_SIZE}.`);
  }
  const { resource, columns, from, where, costlyCondition } = listing;
  const order = listing.order.map(([column]) => (listing.descending ? sql`${column} DESC` : column));
  const terms = request.after == null ? where : [...where, afterCursorCondition(listing, request.after)];
  const ordered = sql`FROM ${from} WHERE ${allOf(terms)} ORDER BY ${join(order)}`;
  // With the costly condition inside, the planner would expect to run it on every index row, and
  // would sort the whole list instead. OFFSET 0 keeps it in the outer query, which preserves the
  // order and stops when the page is full.
  const found = await db.query<Row>(
    costlyCondition
      ? sql`SELECT * FROM (SELECT ${columns}, ${costlyCondition} AS listed ${ordered} OFFSET 0) sorted WHERE listed LIMIT ${size + 1}`
      : sql`SELECT ${columns} ${ordered} LIMIT ${size + 1}`,
  );

  const rows = found.slice(0, size);
  const built = await Promise.all(rows.map(async (row) => ({ row, node: await listing.build(row) })));
  const visible = built.flatMap(({ row, node }) => (node === null ? [] : [{ row, node }]));
  const last = rows.at(-1);
  // Computed once, because encryption produces a different text each time.
  const endCursor = last === undefined ? null : encodeCursor(listing, last);
  const cursorAt = (row: Row): string =>
    row === last && endCursor !== null ? endCursor : encodeCursor(listing, row);
  const counted = costlyCondition ? [...where, costlyCondition] : where;
  let count: Promise<{ count: number }> | undefined;
  return {
    resource,
    nodes: visible.map(({ node }) => node),
    edges: () => visible.map(({ row, node }) => ({ cursor: cursorAt(row), node, resource })),
    pageInfo: { hasNextPage: found.length > size, endCursor },
    totalCount: async () =>
      (
        await (count ??= queryOne(
          db,
          sql`SELECT count(*)::int AS count FROM ${from} WHERE ${allOf(counted)}`,
        ))
      ).count,
  };
}
