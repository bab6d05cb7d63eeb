import sql, { join, raw, type Sql } from 'sql-template-tag';
import { queryOne, type Queryable } from '../../database/statements.js';
import { ApiError } from '../../errors.js';
import type { Keyring } from '../../identity/keyring.js';
import type { Resource } from '../../permissions/resource.js';
import { isDate } from '../../util/dates.js';
import { textFault } from '../../util/text.js';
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

const KEY_TYPES = {
  text: (text: string) => textFault(text) === undefined,
  uuid: isUuid,
  int: (text: string) => /^\d{1,9}$/.test(text),
  numeric: (text: string) => /^(-Infinity|-?\d{1,10000}(\.\d{1,10000})?)$/.test(text),
  timestamptz: (text: string) => isDate(text.slice(0, 10)) && new Date(text).toJSON() === text,
};

export type SortKey<Row> = [
  column: Sql,
  type: keyof typeof KEY_TYPES,
  valueOf: (row: Row) => string | number | Date,
];

export interface Listing<Row, T> {
  /** Goes into the cursors, so that those of another list or order are refused. */
  name: string;
  resource: Resource;
  columns: Sql;
  from: Sql;
  /** Includes the caller's scope: pages are cut, and rows counted, after it. */
  where: Sql[];
  /** A further condition that takes a look-up for each row. */
  costly?: Sql;
  /** Together unique. */
  order: SortKey<Row>[];
  descending?: boolean;
  /** For a sort key that the caller must not learn. */
  sealWith?: Keyring;
  build(row: Row): T | null | Promise<T | null>;
}

function cursorOf<Row>({ name, order, sealWith }: Listing<Row, unknown>, row: Row): string {
  const keys = order.map(([, type, valueOf]) => {
    const key = valueOf(row);
    if (key instanceof Date) return key;
    // Encryption keeps the length, which would show roughly how many hidden rows came before this one.
    return sealWith && type === 'int' ? String(key).padStart(INT_DIGITS, '0') : String(key);
  });
  const text = JSON.stringify([name, ...keys]);
  return sealWith?.seal(text, 'cursor') ?? Buffer.from(text).toString('base64url');
}

function decode(cursor: string, sealedWith: Keyring | undefined): unknown[] {
  try {
    const parts: unknown = JSON.parse(
      sealedWith?.unseal(cursor, 'cursor') ?? Buffer.from(cursor, 'base64url').toString(),
    );
    return Array.isArray(parts) ? parts : [];
  } catch {
    return [];
  }
}

function beyond<Row>({ name, order, descending, sealWith }: Listing<Row, unknown>, cursor: string): Sql {
  const [listName, ...keys] = decode(cursor, sealWith);
  const values = order.map(([, type], index) => {
    const key = keys[index];
    if (listName === name && typeof key === 'string' && KEY_TYPES[type](key))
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
  const { resource, columns, from, where, costly } = listing;
  const order = listing.order.map(([column]) => (listing.descending ? sql`${column} DESC` : column));
  const terms = request.after == null ? where : [...where, beyond(listing, request.after)];
  const ordered = sql`FROM ${from} WHERE ${allOf(terms)} ORDER BY ${join(order)}`;
  // The planner would charge a costly condition for every row of an index, and sort the whole list instead.
  // OFFSET keeps it outside, where it runs only until the page is full. A filter keeps its input's order.
  const found = await db.query<Row>(
    costly
      ? sql`SELECT * FROM (SELECT ${columns}, ${costly} AS listed ${ordered} OFFSET 0) sorted WHERE listed LIMIT ${size + 1}`
      : sql`SELECT ${columns} ${ordered} LIMIT ${size + 1}`,
  );

  const rows = found.slice(0, size);
  const built = await Promise.all(rows.map(async (row) => ({ row, node: await listing.build(row) })));
  const visible = built.flatMap(({ row, node }) => (node === null ? [] : [{ row, node }]));
  const last = rows.at(-1);
  // Made once, because sealing gives another text each time.
  const endCursor = last === undefined ? null : cursorOf(listing, last);
  const cursorAt = (row: Row): string =>
    row === last && endCursor !== null ? endCursor : cursorOf(listing, row);
  const counted = costly ? [...where, costly] : where;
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
