import { BYTE_ORDER_MARK, csvLine, tsvLine } from '../csv.js';
import { buildDictionary } from './dictionary.js';
import { cellText, type ExtractTable, type TabularExtract } from './model.js';
import { TableStats } from './stats.js';
import type { ZipEntry } from './zip.js';

export interface Dialect {
  extension: string;
  line: typeof csvLine;
  /** Replaces line breaks in cells with spaces, for programs that treat every line break as the end of a row. */
  oneLine?: boolean;
  /** A script that loads the tables into a statistics package. */
  script?: { path: string; write(tableStats: readonly TableStats[]): string };
}

export const CSV: Dialect = { extension: 'csv', line: csvLine };
export const TSV: Dialect = { extension: 'tsv', line: tsvLine };

async function* writeLines(
  table: ExtractTable,
  dialect: Dialect,
  stats?: TableStats,
): AsyncGenerator<string> {
  function prepareField(given: string | null): string | null {
    const text = given !== null && dialect.oneLine ? given.replace(/\r\n|[\r\n]/g, ' ') : given;
    // Formulas are escaped with an apostrophe. Escape a leading apostrophe too, so that a reader can always drop the
    // first one.
    return text?.startsWith("'") ? `'${text}` : text;
  }
  yield BYTE_ORDER_MARK + dialect.line(table.columns.map(({ name }) => name));
  for await (const rows of table.rows()) {
    stats?.add(rows);
    yield rows.map((row) => dialect.line(row.map((cell) => prepareField(cellText(cell))))).join('');
  }
}

/** Yields a file for each table, then the dictionary and the script, which depend on the tables' contents. */
export function* delimitedFiles({ tables }: TabularExtract, dialect: Dialect): Generator<ZipEntry> {
  const { extension, script } = dialect;
  const tableStats: TableStats[] = [];
  for (const table of tables) {
    const stats = new TableStats(table);
    tableStats.push(stats);
    yield { path: `${table.name}.${extension}`, content: writeLines(table, dialect, stats) };
  }
  yield* dictionaryFiles(tableStats, dialect);
  if (script) yield { path: script.path, content: [script.write(tableStats)] };
}

export const dictionaryFiles = (tableStats: readonly TableStats[], dialect: Dialect): ZipEntry[] =>
  buildDictionary(tableStats).map((table) => ({
    path: `${table.name}.${dialect.extension}`,
    content: writeLines(table, dialect),
  }));
