import { Readable } from 'node:stream';
import type { DataType } from '../../domain/design/model.js';
import type { ExtractCell, ExtractTable } from './model.js';
import type { TableStats } from './stats.js';

export const DICTIONARY_NAMES = ['dictionary', 'codes'] as const;

function fixedTable(name: string, headings: Record<string, DataType>, rows: ExtractCell[][]): ExtractTable {
  const columns = Object.entries(headings).map(([heading, dataType]) => ({
    name: heading,
    label: heading,
    dataType,
  }));
  return { name, label: name, columns, rows: () => Readable.from([rows]) };
}

/** Builds the data dictionary: one table with a row for each variable, and one with a row for each code. */
export function buildDictionary(tableStats: readonly TableStats[]): ExtractTable[] {
  const all = tableStats.flatMap(({ table, columns }) => columns.map((column) => ({ table, ...column })));
  const keyHeadings = { TABLE: 'TEXT', VARIABLE: 'TEXT' } as const;
  return [
    fixedTable(
      DICTIONARY_NAMES[0],
      {
        ...keyHeadings,
        LABEL: 'TEXT',
        TYPE: 'TEXT',
        UNIT: 'TEXT',
        FORM_OID: 'TEXT',
        ITEM_OID: 'TEXT',
        READ_AS: 'TEXT',
        WITHHELD_CELLS: 'INTEGER',
      },
      all.map(({ table, variable: { name, label, dataType, unit, itemOid }, storage, withheld }) => [
        ...[table.name, name, label, dataType, unit ?? null],
        ...[table.formOid ?? null, itemOid ?? null, storage, String(withheld)],
      ]),
    ),
    fixedTable(
      DICTIONARY_NAMES[1],
      { ...keyHeadings, CODE: 'TEXT', LABEL: 'TEXT' },
      all.flatMap(({ table, variable: { name, choices = [] } }) =>
        choices.map(({ code, label }) => [table.name, name, code, label]),
      ),
    ),
  ];
}
