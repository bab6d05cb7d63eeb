import { isDate } from '../../util/dates.js';
import { cellText, WITHHELD, type ExtractCell, type TableHeading, type ExtractVariable } from './model.js';

/** The type in which a typed format stores a column. */
export type StorageType = 'text' | 'integer' | 'decimal' | 'date' | 'boolean';

// A double keeps 15 digits, and the calendars of SPSS and SAS begin in 1582.
const FITS: Record<StorageType, (text: string) => boolean> = {
  text: () => true,
  integer: (text) => /^(0|-?[1-9]\d{0,14})$/.test(text),
  decimal: (text) => /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) && text.replace(/\D/g, '').length <= 15,
  date: (text) => isDate(text) && text >= '1583',
  boolean: (text) => text === 'true' || text === 'false',
};

function preferredStorage({ dataType, choices = [] }: ExtractVariable): StorageType {
  if (dataType === 'SELECT_ONE') return choices.every(({ code }) => FITS.integer(code)) ? 'integer' : 'text';
  if (dataType === 'INTEGER') return 'integer';
  if (dataType === 'DECIMAL') return 'decimal';
  if (dataType === 'DATE') return 'date';
  return dataType === 'BOOLEAN' ? 'boolean' : 'text';
}

export const fitsAsNumber = (variable: ExtractVariable, text: string): boolean =>
  ['INTEGER', 'DECIMAL'].includes(variable.dataType) && FITS.decimal(text);

/**
 * Statistics about a column's cells. If any cell does not fit the column's type, the column becomes text, so that no
 * value is lost.
 */
export class ColumnStats {
  storage: StorageType;
  /** The length of the longest cell, in UTF-8 bytes. */
  bytes = 1;
  decimals = 0;
  withheld = 0;

  constructor(readonly variable: ExtractVariable) {
    this.storage = preferredStorage(variable);
  }

  add(cell: ExtractCell): void {
    const text = cellText(cell);
    if (text === null) return;
    if (cell === WITHHELD) this.withheld += 1;
    if (!FITS[this.storage](text)) this.storage = 'text';
    if (text.length * 3 > this.bytes) this.bytes = Math.max(this.bytes, Buffer.byteLength(text));
    if (this.storage === 'decimal' && text.includes('.'))
      this.decimals = Math.max(this.decimals, text.length - text.indexOf('.') - 1);
  }
}

export class TableStats {
  readonly columns: ColumnStats[];
  rows = 0;

  constructor(readonly table: TableHeading) {
    this.columns = table.columns.map((variable) => new ColumnStats(variable));
  }

  add(rows: readonly ExtractCell[][]): void {
    this.rows += rows.length;
    this.columns.forEach((column, index) => {
      for (const row of rows) column.add(row[index] ?? null);
    });
  }
}
