import type { Cell } from '../../formats/extracts/model.js';
import type { TabularFormat } from '../../formats/extracts/tabular.js';
import { zipped } from '../../formats/extracts/zip.js';
import {
  cellsOf,
  groupRows,
  itemOidsOf,
  tablesOf,
  type DatasetTable,
} from '../../loaders/exchange/dataset-tables.js';
import type { ExtractReading } from './reading.js';

async function* rowsOf(reading: ExtractReading, table: DatasetTable): AsyncGenerator<Cell[][]> {
  const itemOids = new Set(itemOidsOf(table));
  for await (const batch of reading.sources(table)) {
    yield batch.flatMap(({ source, readable }) =>
      (table.level === 'group' ? groupRows(itemOids, source, readable) : [1]).map((row) =>
        cellsOf(table, source, readable, row),
      ),
    );
  }
}

/** Gives the number of tables. */
export async function writeTabular(reading: ExtractReading, format: TabularFormat): Promise<number> {
  const { environment, at, write } = reading.generation;
  const tables = tablesOf(reading.view).map((table) => ({ ...table, rows: () => rowsOf(reading, table) }));
  for (const table of tables) await reading.expect(table, format.passes);
  for await (const bytes of zipped(format.files({ studyOid: environment.studyOid, at, tables })))
    await write(bytes);
  return tables.length;
}
