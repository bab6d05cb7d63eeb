import type pg from 'pg';
import sql, { type Sql } from 'sql-template-tag';

/** Runs statements, on the pool or inside a transaction. */
export interface Queryable {
  /** Plain rows with camelCase keys. Reads skip entity hydration, which costs a quarter of their time. */
  rows<Row>(statement: Sql): Promise<Row[]>;
}

// Each connection keeps what it has prepared, so the number of names is bounded.
const MAX_PREPARED = 500;
const names = new Map<string, string>();

function nameOf(text: string): string | undefined {
  if (!names.has(text) && names.size < MAX_PREPARED) names.set(text, `trialgate_${names.size}`);
  return names.get(text);
}

const keysByColumn = new Map<string, string>();

function camelCase(column: string): string {
  let key = keysByColumn.get(column);
  key ??= column.replace(/_(.)/g, (_match, letter: string) => letter.toUpperCase());
  keysByColumn.set(column, key);
  return key;
}

export async function runStatement<Row>(client: pg.Pool | pg.ClientBase, statement: Sql): Promise<Row[]> {
  const { text, values } = statement;
  const result = await client.query<unknown[]>({ name: nameOf(text), text, values, rowMode: 'array' });
  const keys = result.fields.map((field) => camelCase(field.name));
  return result.rows.map((cells) => {
    const row: Record<string, unknown> = {};
    let index = 0;
    for (const key of keys) row[key] = cells[index++];
    return row as Row;
  });
}

/** For a statement that always gives a row. */
export async function oneRow<Row>(db: Queryable, statement: Sql): Promise<Row> {
  const [row] = await db.rows<Row>(statement);
  if (row === undefined) throw new Error('A statement gave no row where one was certain.');
  return row;
}

export const violates = (error: unknown, constraint: string): boolean =>
  error instanceof Error && 'constraint' in error && error.constraint === constraint;

/** PostgreSQL plans `= ANY` of one value afresh on each run, since it expects ten. `=` keeps its plan. */
export const isAmong = (values: readonly string[]): Sql =>
  values.length === 1 ? sql`= ${values[0]}` : sql`= ANY(${values})`;
