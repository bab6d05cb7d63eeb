import { CSV, dictionaryFiles } from './delimited.js';
import { cellText, type ExtractCell, type ExtractTable, type TabularExtract } from './model.js';
import { TableStats, type ColumnStats, type StorageType } from './stats.js';
import type { ZipEntry } from './zip.js';

function jsonValue(cell: ExtractCell, storage: StorageType | undefined): string | number | boolean | null {
  const text = cellText(cell);
  if (text === null) return null;
  if (storage === 'boolean') return text === 'true';
  // The standard represents a decimal as a string, which preserves its digits.
  return storage === 'integer' ? Number(text) : text;
}

const columnDescriber =
  (table: string) =>
  ({ variable: { name, label, key }, storage, bytes }: ColumnStats, index: number, all: ColumnStats[]) => ({
    itemOID: `IT.${table}.${name}`,
    name,
    label,
    dataType: storage === 'text' ? 'string' : storage,
    targetDataType: storage === 'decimal' ? 'decimal' : undefined,
    length: storage === 'text' ? bytes : undefined,
    keySequence: key ? all.slice(0, index + 1).filter(({ variable }) => variable.key).length : undefined,
  });

async function* writeDataset(
  { studyOid, at }: TabularExtract,
  table: ExtractTable,
  { columns, rows: records }: TableStats,
): AsyncGenerator<string> {
  const heading = JSON.stringify({
    datasetJSONCreationDateTime: at.toISOString(),
    datasetJSONVersion: '1.1.0',
    studyOID: studyOid,
    itemGroupOID: `IG.${table.name}`,
    records,
    name: table.name,
    label: table.label,
    columns: columns.map(columnDescriber(table.name)),
  });
  yield `${heading.slice(0, -1)},"rows":[`;
  let written = 0;
  for await (const rows of table.rows()) {
    const values = rows.map((row) => row.map((cell, index) => jsonValue(cell, columns[index]?.storage)));
    yield values.map((row) => `${written++ === 0 ? '' : ','}\n${JSON.stringify(row)}`).join('');
  }
  yield '\n]}\n';
}

/** Writes CDISC Dataset-JSON 1.1. The row count and column types precede the rows, so each table is read twice. */
export async function* datasetJsonFiles(extract: TabularExtract): AsyncGenerator<ZipEntry> {
  const tableStats: TableStats[] = [];
  for (const table of extract.tables) {
    const stats = new TableStats(table);
    tableStats.push(stats);
    for await (const rows of table.rows()) stats.add(rows);
    yield { path: `${table.name}.json`, content: writeDataset(extract, table, stats) };
  }
  yield* dictionaryFiles(tableStats, CSV);
}
