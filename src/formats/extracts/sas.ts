import { BYTE_ORDER_MARK } from '../csv.js';
import {
  truncateToBytes,
  isStringColumn,
  labelledCodes,
  labelWithUnit,
  singleQuoted,
  stringWidth,
} from './script-text.js';
import type { ColumnStats, TableStats } from './stats.js';

const MAX_LABEL = 256;

// SAS does not resolve macro references (& and %) inside single quotes.
const labelLiteral = (text: string): string => singleQuoted(truncateToBytes(text, MAX_LABEL) || ' ');

function informat(column: ColumnStats): string {
  if (isStringColumn(column)) return `$char${stringWidth(column)}.`;
  return column.storage === 'date' ? 'yymmdd10.' : 'best32.';
}

/** Returns the column's PROC FORMAT step and its DATA step statements. A format's name must not end in a digit. */
function columnCode(column: ColumnStats, serial: string): { formats: string[]; statements: string[] } {
  const { variable, storage } = column;
  const { name } = variable;
  const format = `${isStringColumn(column) ? '$' : ''}${serial}F`;
  const codes = labelledCodes(variable).map(
    (choice) =>
      `    ${isStringColumn(column) ? singleQuoted(choice.code) : choice.code} = ${labelLiteral(choice.label)}`,
  );
  // Without a default width, a format truncates an unlabelled value to the width of its longest label.
  const width = `(default=${Math.max(MAX_LABEL, stringWidth(column))})`;
  return {
    formats:
      codes.length === 0 ? [] : ['proc format;', `  value ${format} ${width}`, ...codes, '  ;', 'run;'],
    statements: [
      storage === 'text' && `  if ${name} =: "'" then ${name} = substr(${name}, 2);`,
      `  label ${name} = ${labelLiteral(labelWithUnit(variable))};`,
      storage === 'date' && `  format ${name} yymmdd10.;`,
      codes.length > 0 && `  format ${name} ${format}.;`,
    ].filter((line) => line !== false),
  };
}

function readTableCode({ table, columns }: TableStats, position: number): string[] {
  const described = columns.map((column, index) => columnCode(column, `T${position + 1}V${index + 1}`));
  // A cell can take twice its length in the file, because quotes are doubled.
  const longestLine = columns.reduce((sum, { bytes }) => sum + 2 * bytes + 40, 32_767);
  return [
    ...described.flatMap(({ formats }) => formats),
    `data work.${table.name} (label=${labelLiteral(table.label)});`,
    `  infile "&folder/${table.name}.csv" encoding='utf-8' dsd firstobs=2 truncover termstr=crlf lrecl=${longestLine};`,
    '  input',
    ...columns.map((column) => `    ${column.variable.name} :${informat(column)}`),
    '  ;',
    ...described.flatMap(({ statements }) => statements),
    'run;',
    '',
  ];
}

export const sasScript = (tableStats: readonly TableStats[]): string =>
  [
    `${BYTE_ORDER_MARK}/* Reads each table into WORK, in a UTF-8 session. First set the folder of the CSV files. */`,
    '%let folder = .;',
    '',
    ...tableStats.flatMap(readTableCode),
  ].join('\n');
