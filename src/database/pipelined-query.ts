import { createRequire } from 'node:module';
import pg from 'pg';
import type { Sql } from 'sql-template-tag';

const { prepareValue } = createRequire(import.meta.url)('pg/lib/utils.js') as {
  prepareValue: (value: unknown) => unknown;
};

// pg would turn a date into local midnight, which is the day before in some zones.
export const TYPE_PARSERS = new pg.TypeOverrides();
TYPE_PARSERS.setTypeParser(pg.types.builtins.DATE, (text) => text);

const TEXT_TYPE_OIDS = new Set<number>([
  pg.types.builtins.TEXT,
  pg.types.builtins.UUID,
  pg.types.builtins.DATE,
]);

type Row = Record<string, unknown>;

interface ResultColumn {
  key: string;
  /** Undefined for a column that stays text. */
  parse: ((text: string) => unknown) | undefined;
}

interface PreparedStatement {
  name: string;
  columns: ResultColumn[];
  /**
   * A row of nulls. Each row starts as a copy of it, so that all rows share one V8 hidden class.
   */
  emptyRow: Row;
}

// Each connection keeps what it has prepared, so the number of names is bounded.
const MAX_PREPARED = 500;
const preparedByConnection = new WeakMap<pg.Connection, Map<string, PreparedStatement>>();

let nextName = 0;

const camelCase = (name: string): string =>
  name.replace(/_(.)/g, (_match, letter: string) => letter.toUpperCase());

/**
 * Sends prepared statements in one round trip, and returns plain rows with camelCase keys. It
 * caches their columns: pg's own query asks PostgreSQL to describe them on every run, which costs
 * more than a look-up by key. After an error, the remaining statements are skipped.
 */
export class PipelinedQuery implements pg.Submittable {
  /** Set by pg, as on its own Query class. */
  callback: ((error: Error | null, results?: Row[][]) => void) | undefined;
  private readonly results: Row[][] = [];
  private rows: Row[] = [];
  private previousFields: (string | null)[] = [];
  private sent: { text: string; prepared: PreparedStatement }[] = [];
  private known = new Map<string, PreparedStatement>();
  private parseError: Error | undefined;

  constructor(private readonly statements: readonly Sql[]) {}

  submit(connection: pg.Connection): unknown {
    let values: unknown[][];
    try {
      values = this.statements.map((statement) => statement.values.map((value) => prepareValue(value)));
    } catch (error) {
      return error;
    }
    this.known = preparedByConnection.get(connection) ?? this.known;
    preparedByConnection.set(connection, this.known);
    const newlyPrepared = new Map<string, PreparedStatement>();
    connection.stream.cork();
    this.sent = this.statements.map(({ text }, index) => {
      const known = this.known.get(text) ?? newlyPrepared.get(text);
      const number = this.known.size + newlyPrepared.size;
      const prepared = known ?? {
        name: number < MAX_PREPARED ? `trialgate_${nextName++}` : '',
        columns: [],
        emptyRow: {},
      };
      if (!known && prepared.name) newlyPrepared.set(text, prepared);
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
      parse: TEXT_TYPE_OIDS.has(dataTypeID)
        ? undefined
        : (TYPE_PARSERS.getTypeParser(dataTypeID) as unknown as ResultColumn['parse']),
    }));
    prepared.emptyRow = Object.fromEntries(prepared.columns.map(({ key }) => [key, null]));
    this.cachePrepared();
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    const { columns, emptyRow } = this.current.prepared;
    const row = { ...emptyRow };
    let index = 0;
    try {
      for (const { key, parse } of columns) {
        const previous = this.previousFields[index];
        // Consecutive rows often repeat a value. Reusing the previous string saves memory and
        // hashing.
        if (!parse && previous != null && fields[index] === previous) fields[index] = previous;
        const text = fields[index++];
        if (text != null) row[key] = parse ? parse(text) : text;
      }
    } catch (error) {
      this.parseError ??= error as Error;
    }
    this.previousFields = fields;
    this.rows.push(row);
  }

  handleCommandComplete(): void {
    this.cachePrepared();
    this.results.push(this.rows);
    this.rows = [];
  }

  handleError(error: Error, connection: pg.Connection): void {
    // The failed statement may already be prepared, and would then stay on the connection unused.
    const failed = this.sent[this.results.length];
    if (failed?.prepared.name && !this.known.has(failed.text) && error instanceof pg.DatabaseError)
      connection.close({ type: 'S', name: failed.prepared.name }, true);
    this.callback?.(error);
  }

  handleReadyForQuery(): void {
    this.callback?.(this.parseError ?? null, this.results);
  }

  private get current(): PipelinedQuery['sent'][number] {
    const current = this.sent[this.results.length];
    if (!current) throw new Error('PostgreSQL answered a statement that was not sent.');
    return current;
  }

  private cachePrepared(): void {
    const { text, prepared } = this.current;
    if (prepared.name) this.known.set(text, prepared);
  }
}

/** Runs the statements in one round trip, and returns the rows of each. */
export const runPipelined = (client: pg.Pool | pg.ClientBase, statements: readonly Sql[]): Promise<Row[][]> =>
  new Promise((resolve, reject) => {
    const query = client.query.bind(client) as (
      pipelined: PipelinedQuery,
      done: PipelinedQuery['callback'],
    ) => void;
    query(new PipelinedQuery(statements), (error, results = []) => {
      if (error) reject(error);
      else resolve(results);
    });
  });
