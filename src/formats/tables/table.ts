import type { Fault } from '../imports/row.js';

export interface Cell {
  /** Never blank. */
  text: string;
  /** A number in it has a decimal point and no thousands separator, whatever the table's habit. */
  canonical?: boolean;
  fault?: Fault;
}

export interface TableRecord {
  line: number;
  /** By `columnKey`. Blank cells are left out. */
  cells: Map<string, Cell>;
  fault?: Fault;
}

export const DATE_ORDERS = ['DAY_FIRST', 'MONTH_FIRST'] as const;
export const DECIMAL_SEPARATORS = ['POINT', 'COMMA'] as const;

/** What a table cannot say about itself. All of it is optional. */
export interface TableFormat {
  delimiter?: string | null;
  encoding?: string | null;
  sheet?: string | null;
  dateOrder?: (typeof DATE_ORDERS)[number] | null;
  decimalSeparator?: (typeof DECIMAL_SEPARATORS)[number] | null;
}

/** How to read the dates and numbers of one table. */
export interface Notation extends Pick<TableFormat, 'dateOrder' | 'decimalSeparator'> {
  /** Semicolons part the cells, as they do where a point parts the thousands. */
  continental?: boolean;
}

export interface Table {
  notation: Notation;
  /** What was assumed, for the job's log. */
  assumption?: string;
  records: AsyncIterable<TableRecord>;
  /** Once the records are read: whether the file holds nothing but the columns that were asked for. */
  wasReadWhole: () => boolean;
}

/** Headings match whatever their case, spacing and Unicode form. */
export const columnKey = (heading: string): string =>
  heading
    .normalize('NFC')
    .replace(/[\u200B\uFEFF]/g, '')
    .trim()
    .replace(/\s+/g, ' ')
    .toLowerCase();
