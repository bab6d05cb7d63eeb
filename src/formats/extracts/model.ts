import type { ItemDesign } from '../../domain/design/model.js';

export const EXTRACT_FORMATS = [
  'CSV',
  'TSV',
  'XLSX',
  'DATASET_JSON',
  'SPSS',
  'SAS',
  'R',
  'ODM_CLINICAL',
  'ODM_FULL',
] as const;
export type ExtractFormat = (typeof EXTRACT_FORMATS)[number];

export const WITHHELD = Symbol('withheld');
/** What stands for it in a table's file, where an empty cell means no answer. */
export const WITHHELD_TEXT = '[withheld]';

export type Cell = string | null | typeof WITHHELD;

export const cellText = (cell: Cell): string | null => (cell === WITHHELD ? WITHHELD_TEXT : cell);

export interface Variable extends Pick<ItemDesign, 'label' | 'dataType' | 'choices' | 'unit'> {
  /** Valid in SPSS, SAS and R, and unique in its table. */
  name: string;
  /** The item that it comes from. Whoever may not read that may not read this. */
  itemOid?: string;
  /** The key variables together tell a table's rows apart. */
  key?: boolean;
}

export interface TableHeading {
  name: string;
  label: string;
  formOid?: string;
  columns: readonly Variable[];
}

export interface ExtractTable extends TableHeading {
  /** In batches. Every call gives the same rows. */
  rows(): AsyncIterable<Cell[][]>;
}

export interface TabularExtract {
  studyOid: string;
  at: Date;
  tables: readonly ExtractTable[];
}

/** The data do not fit the format. The message says what to do instead. */
export class FormatLimit extends Error {}
