import sql, { type Sql } from 'sql-template-tag';

/** Runs statements, on the pool or inside a transaction. */
export interface Queryable {
  /** Plain rows with camelCase keys. Reads skip entity hydration, which costs a quarter of their time. */
  query<Row>(statement: Sql): Promise<Row[]>;
}

/** For a statement that always gives a row. */
export async function queryOne<Row>(db: Queryable, statement: Sql): Promise<Row> {
  const [row] = await db.query<Row>(statement);
  if (row === undefined) throw new Error('A statement gave no row where one was certain.');
  return row;
}

export const violates = (error: unknown, constraint: string): boolean =>
  error instanceof Error && 'constraint' in error && error.constraint === constraint;

/** Ids need no quoting, which pg would spend longer on than PostgreSQL does on finding them. */
const uuidArray = (uuids: readonly string[]): Sql => sql`${`{${uuids.join()}}`}::uuid[]`;

/** PostgreSQL plans `= ANY` of one value afresh on each run, since it expects ten. `=` keeps its plan. */
export const sqlIn = (uuids: readonly string[]): Sql =>
  uuids.length === 1 ? sql`= ${uuids[0]}` : sql`= ANY(${uuidArray(uuids)})`;

/** Inside a transaction, a statement whose answer nobody needs can go with the next. */
export interface DeferringQueryable extends Queryable {
  defer(statement: Sql): void;
}

/** A row of a long list, with null for what most rows have: a cell that is null costs nothing to send or read. */
export type Sparse<Row, Usual extends keyof Row> = Omit<Row, Usual> & { [Key in Usual]: Row[Key] | null };

const columnNames = new Map<string, string>();

/** The column that holds an entity's field. */
export function columnOf(field: string): string {
  if (!columnNames.has(field)) columnNames.set(field, field.replace(/[A-Z]/g, '_$&').toLowerCase());
  return columnNames.get(field) ?? field;
}
