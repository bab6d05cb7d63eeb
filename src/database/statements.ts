import sql, { type Sql } from 'sql-template-tag';

/** Runs statements, on the pool or inside a transaction. */
export interface Queryable {
  /**
   * Returns plain rows with camelCase keys. It skips TypeORM's entity hydration, which takes a
   * quarter of a read's time.
   */
  query<Row>(statement: Sql): Promise<Row[]>;
}

/** Returns the first row, and throws if there is none. */
export async function queryOne<Row>(db: Queryable, statement: Sql): Promise<Row> {
  const [row] = await db.query<Row>(statement);
  if (row === undefined) throw new Error('A statement gave no row where one was certain.');
  return row;
}

export const violatesConstraint = (error: unknown, constraint: string): boolean =>
  error instanceof Error && 'constraint' in error && error.constraint === constraint;

/**
 * Builds the array literal directly. UUIDs need no quoting, and pg's quoting takes longer than the
 * look-up.
 */
const uuidArray = (uuids: readonly string[]): Sql => sql`${`{${uuids.join()}}`}::uuid[]`;

/**
 * Returns `= id` or `= ANY(ids)`, to follow a column. One id uses `=` because PostgreSQL caches
 * that plan, while it replans `= ANY` of one value on every run.
 */
export const sqlIn = (uuids: readonly string[]): Sql =>
  uuids.length === 1 ? sql`= ${uuids[0]}` : sql`= ANY(${uuidArray(uuids)})`;

/**
 * A transaction that can queue a statement whose result is not needed, and send it with the next
 * one.
 */
export interface DeferringQueryable extends Queryable {
  defer(statement: Sql): void;
}

/**
 * A row in which the `Usual` columns are null when they have their usual value. Nulls cost nothing
 * to send or parse in a long list.
 */
export type Sparse<Row, Usual extends keyof Row> = Omit<Row, Usual> & { [Key in Usual]: Row[Key] | null };

const columnNames = new Map<string, string>();

/** The column that holds an entity's field. */
export function toColumnName(field: string): string {
  if (!columnNames.has(field)) columnNames.set(field, field.replace(/[A-Z]/g, '_$&').toLowerCase());
  return columnNames.get(field) ?? field;
}
