import { isDate } from '../../util/dates.js';
import { cellText, WITHHELD, type Cell, type TableHeading, type Variable } from './model.js';

/** How a typed format holds a column. */
export type Storage = 'text' | 'integer' | 'decimal' | 'date' | 'boolean';

// A double keeps 15 digits, and the calendars of SPSS and SAS begin in 1582.
const FITS: Record<Storage, (text: string) => boolean> = {
  text: () => true,
  integer: (text) => /^(0|-?[1-9]\d{0,14})$/.test(text),
  decimal: (text) => /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) && text.replace(/\D/g, '').length <= 15,
  date: (text) => isDate(text) && text >= '1583',
  boolean: (text) => text === 'true' || text === 'false',
};

function naturalStorage({ dataType, choices = [] }: Variable): Storage {
  if (dataType === 'SELECT_ONE') return choices.every(({ code }) => FITS.integer(code)) ? 'integer' : 'text';
  if (dataType === 'INTEGER') return 'integer';
  if (dataType === 'DECIMAL') return 'decimal';
  if (dataType === 'DATE') return 'date';
  return dataType === 'BOOLEAN' ? 'boolean' : 'text';
}

export const isNumber = (variable: Variable, text: string): boolean =>
  ['INTEGER', 'DECIMAL'].includes(variable.dataType) && FITS.decimal(text);

/** What a column turned out to hold. One cell that its type cannot hold makes it text, so that none goes missing. */
export class ColumnSurvey {
  storage: Storage;
  /** Of its longest cell, in UTF-8. */
  bytes = 1;
  decimals = 0;
  withheld = 0;

  constructor(readonly variable: Variable) {
    this.storage = naturalStorage(variable);
  }

  add(cell: Cell): void {
    const text = cellText(cell);
    if (text === null) return;
    if (cell === WITHHELD) this.withheld += 1;
    if (!FITS[this.storage](text)) this.storage = 'text';
    if (text.length * 3 > this.bytes) this.bytes = Math.max(this.bytes, Buffer.byteLength(text));
    if (this.storage === 'decimal' && text.includes('.'))
      this.decimals = Math.max(this.decimals, text.length - text.indexOf('.') - 1);
  }
}

export class TableSurvey {
  readonly columns: ColumnSurvey[];
  rows = 0;

  constructor(readonly table: TableHeading) {
    this.columns = table.columns.map((variable) => new ColumnSurvey(variable));
  }

  add(rows: readonly Cell[][]): void {
    this.rows += rows.length;
    this.columns.forEach((column, index) => {
      for (const row of rows) column.add(row[index] ?? null);
    });
  }
}
