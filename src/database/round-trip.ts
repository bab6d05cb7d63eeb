import { createRequire } from 'node:module';
import pg from 'pg';
import type { Sql } from 'sql-template-tag';

const { prepareValue } = createRequire(import.meta.url)('pg/lib/utils.js') as {
  prepareValue: (value: unknown) => unknown;
};

// pg would turn a date into local midnight, which is the day before in some zones.
export const TYPES = new pg.TypeOverrides();
TYPES.setTypeParser(pg.types.builtins.DATE, (text) => text);

const TEXTUAL = new Set<number>([pg.types.builtins.TEXT, pg.types.builtins.UUID, pg.types.builtins.DATE]);

type Row = Record<string, unknown>;

interface Column {
  key: string;
  /** Undefined for a column that stays text. */
  parse: ((text: string) => unknown) | undefined;
}

interface Prepared {
  name: string;
  columns: Column[];
  /** A row of nulls. Its copies have their final shape from the start. */
  blank: Row;
}

// Each connection keeps what it has prepared, so the number of names is bounded.
const MAX_PREPARED = 500;
const preparedOn = new WeakMap<pg.Connection, Map<string, Prepared>>();

let nextName = 0;

const camelCase = (name: string): string =>
  name.replace(/_(.)/g, (_match, letter: string) => letter.toUpperCase());

/**
 * Prepared statements that travel together, and give plain rows with camelCase keys. pg's own query has PostgreSQL
 * describe the columns on every run, which costs more than a look-up by key does. After an error the rest are skipped.
 */
export class PipelinedQuery implements pg.Submittable {
  /** Set by pg, as for a query of its own. */
  callback: ((error: Error | null, results?: Row[][]) => void) | undefined;
  private readonly results: Row[][] = [];
  private rows: Row[] = [];
  private above: (string | null)[] = [];
  private sent: { text: string; prepared: Prepared }[] = [];
  private known = new Map<string, Prepared>();
  private fault: Error | undefined;

  constructor(private readonly statements: readonly Sql[]) {}

  submit(connection: pg.Connection): unknown {
    let values: unknown[][];
    try {
      values = this.statements.map((statement) => statement.values.map((value) => prepareValue(value)));
    } catch (error) {
      return error;
    }
    this.known = preparedOn.get(connection) ?? this.known;
    preparedOn.set(connection, this.known);
    const fresh = new Map<string, Prepared>();
    connection.stream.cork();
    this.sent = this.statements.map(({ text }, index) => {
      const known = this.known.get(text) ?? fresh.get(text);
      const number = this.known.size + fresh.size;
      const prepared = known ?? {
        name: number < MAX_PREPARED ? `trialgate_${nextName++}` : '',
        columns: [],
        blank: {},
      };
      if (!known && prepared.name) fresh.set(text, prepared);
      if (!known) connection.parse({ name: prepared.name, text, types: [] }, true);
      connection.bind({ statement: prepared.name, values: values[index] as string[] }, true);
      if (!known) connection.describe({ type: 'P' }, true);
      connection.execute(null, true);
      return { text, prepared };
    });
    connection.sync();
    connection.stream.uncork();
    return undefined;
  }

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    const { prepared } = this.current;
    prepared.columns = fields.map(({ name, dataTypeID }) => ({
      key: camelCase(name),
      parse: TEXTUAL.has(dataTypeID)
        ? undefined
        : (TYPES.getTypeParser(dataTypeID) as unknown as Column['parse']),
    }));
    prepared.blank = Object.fromEntries(prepared.columns.map(({ key }) => [key, null]));
    this.remember();
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    const { columns, blank } = this.current.prepared;
    const row = { ...blank };
    let index = 0;
    try {
      for (const { key, parse } of columns) {
        const above = this.above[index];
        // A long list repeats itself, and one copy of a text is less to keep and to hash.
        if (!parse && above != null && fields[index] === above) fields[index] = above;
        const text = fields[index++];
        if (text != null) row[key] = parse ? parse(text) : text;
      }
    } catch (error) {
      this.fault ??= error as Error;
    }
    this.above = fields;
    this.rows.push(row);
  }

  handleCommandComplete(): void {
    this.remember();
    this.results.push(this.rows);
    this.rows = [];
  }

  handleError(error: Error, connection: pg.Connection): void {
    // It may have been prepared before it failed, and would then stay on the connection unused.
    const failed = this.sent[this.results.length];
    if (failed?.prepared.name && !this.known.has(failed.text) && error instanceof pg.DatabaseError)
      connection.close({ type: 'S', name: failed.prepared.name }, true);
    this.callback?.(error);
  }

  handleReadyForQuery(): void {
    this.callback?.(this.fault ?? null, this.results);
  }

  private get current(): PipelinedQuery['sent'][number] {
    const current = this.sent[this.results.length];
    if (!current) throw new Error('PostgreSQL answered a statement that was not sent.');
    return current;
  }

  private remember(): void {
    const { text, prepared } = this.current;
    if (prepared.name) this.known.set(text, prepared);
  }
}

/** The rows of each statement. */
export const runPipelined = (client: pg.Pool | pg.ClientBase, statements: readonly Sql[]): Promise<Row[][]> =>
  new Promise((resolve, reject) => {
    const query = client.query.bind(client) as (
      trip: PipelinedQuery,
      done: PipelinedQuery['callback'],
    ) => void;
    query(new PipelinedQuery(statements), (error, results = []) => {
      if (error) reject(error);
      else resolve(results);
    });
  });
