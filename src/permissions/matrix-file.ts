import { readFileSync } from 'node:fs';
import { OperatorError, messageOf } from '../errors.js';
import { readMatrixRows, type MatrixRow } from '../formats/tables/matrix.js';
import { BLANK, LEVEL_NAMES, parseCell, parseLevel } from './cell-parser.js';
import { COLUMNS, LEVEL_ROWS, perColumn } from './matrix.js';
import type { Column, Erratum, Matrix, PrintedRow } from './matrix.js';

export interface MatrixSettings {
  errata: boolean;
  /** An organisation's own cells. They stand as written: errata never change them. */
  file?: string | undefined;
}

const isLevelRow = (key: string): boolean => LEVEL_ROWS.some((row) => row === key);
const cellOf = (row: MatrixRow, name: string): string => row.cells.get(name) ?? '';

const shipped = (name: string): MatrixRow[] =>
  readMatrixRows(readFileSync(new URL(`../../matrix/${name}.tsv`, import.meta.url)));

function readMark(key: string, text: string, column: Column): string {
  if (isLevelRow(key)) return LEVEL_NAMES[parseLevel(text, column)];
  const cell = parseCell(text, column);
  // Blinding rests on these two rows consulting the level.
  if (cell?.level === 'NO_ACCESS' && ['FORM_READ', 'FORM_EDIT'].includes(key)) {
    throw new OperatorError(`${key} must be ${BLANK} or depend on the level (C3, C4 or C5)`);
  }
  return cell?.mark ?? BLANK;
}

function readRow(row: MatrixRow): PrintedRow {
  const key = cellOf(row, 'action').toUpperCase();
  const marks = perColumn((column) => {
    if (!row.cells.has(column)) throw new OperatorError(`the column "${column}" is missing`);
    try {
      return readMark(key, cellOf(row, column), column);
    } catch (error) {
      throw new OperatorError(`line ${row.line}, column ${column}: ${messageOf(error)}`);
    }
  });
  const note = cellOf(row, 'note') === BLANK ? '' : cellOf(row, 'note');
  return {
    key,
    area: cellOf(row, 'area'),
    group: cellOf(row, 'group'),
    label: cellOf(row, 'label'),
    note,
    marks,
  };
}

const readErratum = (row: MatrixRow): Erratum => ({
  action: cellOf(row, 'action'),
  column: cellOf(row, 'role') as Column,
  printed: cellOf(row, 'printed'),
  corrected: cellOf(row, 'corrected'),
  why: cellOf(row, 'why'),
});

const KNOWN_COLUMNS = ['', 'action', 'area', 'group', 'label', 'note', ...COLUMNS];

/** The file must have every row of the main table, and may have rows of the supplement. */
function readOwnMarks(
  file: string,
  main: PrintedRow[],
  all: PrintedRow[],
): { marks: Map<string, PrintedRow['marks']>; unknownColumns: string[] } {
  const unknown = new Set<string>();
  const own = new Map<string, PrintedRow['marks']>();
  try {
    for (const row of readMatrixRows(readFileSync(file))) {
      const key = cellOf(row, 'action').toUpperCase();
      if (!all.some((known) => known.key === key))
        throw new OperatorError(`line ${row.line}: unknown action "${key}"`);
      if (own.has(key)) throw new OperatorError(`line ${row.line}: a second row for ${key}`);
      own.set(key, readRow(row).marks);
      for (const name of row.cells.keys()) if (!KNOWN_COLUMNS.includes(name)) unknown.add(name);
    }
    const [missing, ...more] = main.filter(({ key }) => !own.has(key));
    if (missing)
      throw new OperatorError(`no row for ${missing.key}${more.length ? ` and ${more.length} more` : ''}`);
  } catch (error) {
    throw new OperatorError(`The matrix in ${file} cannot be used: ${messageOf(error)}.`);
  }
  return { marks: own, unknownColumns: [...unknown] };
}

function compile(printed: PrintedRow[]): Pick<Matrix, 'rows' | 'levels'> {
  const rows = printed
    .filter(({ key }) => !isLevelRow(key))
    .map(({ key, marks, ...heading }) => {
      const cells = perColumn((column) => parseCell(marks[column], column));
      const universal = heading.area === 'Other' && COLUMNS.every((column) => marks[column] === 'X');
      return [key, { ...heading, action: key, cells, universal }] as const;
    });
  const levels = printed
    .filter(({ key }) => isLevelRow(key))
    .map(({ key, marks }) => [key, perColumn((column) => parseLevel(marks[column], column))] as const);
  return { rows: Object.fromEntries(rows), levels: Object.fromEntries(levels) } as unknown as Matrix;
}

export function loadMatrix(settings: MatrixSettings = { errata: true }): Matrix {
  const main = shipped('matrix').map(readRow);
  const printed = [...main, ...shipped('supplement').map(readRow)];
  const own = settings.file === undefined ? undefined : readOwnMarks(settings.file, main, printed);
  for (const row of printed) row.marks = own?.marks.get(row.key) ?? row.marks;
  const custom = own !== undefined;
  const found: Erratum[] = [];
  for (const erratum of settings.errata ? shipped('errata').map(readErratum) : []) {
    const row = printed.find(({ key }) => key === erratum.action);
    if (row?.marks[erratum.column] !== erratum.printed) continue;
    found.push(erratum);
    if (!custom) row.marks[erratum.column] = erratum.corrected;
  }
  return {
    ...compile(printed),
    printed,
    custom,
    unknownColumns: own?.unknownColumns ?? [],
    errata: custom ? [] : found,
    misprints: custom ? found : [],
  };
}
