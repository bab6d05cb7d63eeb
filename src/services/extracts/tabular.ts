import type { ExtractCell } from '../../formats/extracts/model.js';
import type { TabularFormat } from '../../formats/extracts/tabular.js';
import { streamZip } from '../../formats/extracts/zip.js';
import {
  buildRowCells,
  groupRowNumbers,
  itemOidsOf,
  buildDatasetTables,
  type DatasetTable,
} from '../../loaders/exchange/dataset-tables.js';
import type { ExtractReader } from './reader.js';

async function* readRows(reader: ExtractReader, table: DatasetTable): AsyncGenerator<ExtractCell[][]> {
  const itemOids = new Set(itemOidsOf(table));
  for await (const batch of reader.batches(table)) {
    yield batch.flatMap(({ data, readable }) =>
      (table.level === 'group' ? groupRowNumbers(itemOids, data, readable) : [1]).map((row) =>
        buildRowCells(table, data, readable, row),
      ),
    );
  }
}

/** Writes the dataset's tables as a zip, and returns the number of tables. */
export async function writeTabular(reader: ExtractReader, format: TabularFormat): Promise<number> {
  const { environment, at, write } = reader.generation;
  const tables = buildDatasetTables(reader.view).map((table) => ({
    ...table,
    rows: () => readRows(reader, table),
  }));
  for (const table of tables) await reader.addToProgressTotal(table, format.passes);
  for await (const bytes of streamZip(format.files({ studyOid: environment.studyOid, at, tables })))
    await write(bytes);
  return tables.length;
}
