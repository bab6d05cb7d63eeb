import { BYTE_ORDER_MARK } from '../csv.js';
import {
  truncateToBytes,
  isStringColumn,
  labelledCodes,
  labelWithUnit,
  toOneLine,
  singleQuoted,
  stringWidth,
} from './script-text.js';
import type { ColumnStats, TableStats } from './stats.js';

const MAX_VARIABLE_LABEL = 255;
const MAX_VALUE_LABEL = 120;

/**
 * Splits a string literal over several lines, because SPSS truncates a line at 251 bytes and would read the rest of the
 * string as syntax.
 */
const stringLiteral = (text: string): string =>
  (toOneLine(text).match(/.{1,24}/gu) ?? ['']).map(singleQuoted).join(' +\n    ');

function inputFormat(column: ColumnStats): string {
  if (isStringColumn(column)) return `A${stringWidth(column)}`;
  // An input format with decimals could read 12 as 1.2.
  return column.storage === 'date' ? 'SDATE10' : 'F20.0';
}

function columnCode(column: ColumnStats): string[] {
  const { variable, storage, bytes, decimals } = column;
  const { name } = variable;
  const codes = labelledCodes(variable).map(
    ({ code, label }) =>
      `\n  ${isStringColumn(column) ? stringLiteral(code) : code}\n    ${stringLiteral(truncateToBytes(label, MAX_VALUE_LABEL))}`,
  );
  return [
    storage === 'text' && `IF (SUBSTR(${name}, 1, 1) = "'") ${name} = SUBSTR(${name}, 2).`,
    !isStringColumn(column) &&
      storage !== 'date' &&
      `FORMATS ${name} (F${bytes + decimals + 1}.${decimals}).`,
    `VARIABLE LABELS ${name} ${stringLiteral(truncateToBytes(labelWithUnit(variable), MAX_VARIABLE_LABEL))}.`,
    codes.length > 0 && `VALUE LABELS ${name}${codes.join('')}.`,
  ].filter((line) => line !== false);
}

const readTableCode = ({ table: { name }, columns }: TableStats): string[] => [
  `GET DATA /TYPE=TXT /FILE='${name}.csv' /ENCODING='UTF8' /ARRANGEMENT=DELIMITED`,
  `  /FIRSTCASE=2 /DELCASE=LINE /DELIMITERS=',' /QUALIFIER='"' /VARIABLES=`,
  `${columns.map((column) => `  ${column.variable.name} ${inputFormat(column)}`).join('\n')}.`,
  ...columns.flatMap(columnCode),
  `SAVE OUTFILE='${name}.sav'.`,
  '',
];

export const spssScript = (tableStats: readonly TableStats[]): string =>
  [
    `${BYTE_ORDER_MARK}* Encoding: UTF-8.`,
    '* Saves each table as a labelled .sav file. First use CD to go to the folder of the CSV files.',
    'PRESERVE.',
    'SET DECIMAL=DOT.',
    '',
    ...tableStats.flatMap(readTableCode),
    'RESTORE.',
    '',
  ].join('\n');
