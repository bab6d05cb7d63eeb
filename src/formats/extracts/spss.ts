import { BYTE_ORDER_MARK } from '../csv.js';
import {
  cutToBytes,
  isString,
  labelledCodes,
  labelWithUnit,
  oneLine,
  singleQuoted,
  stringWidth,
} from './script-text.js';
import type { ColumnSurvey, TableSurvey } from './survey.js';

const MAX_VARIABLE_LABEL = 255;
const MAX_VALUE_LABEL = 120;

/**
 * Splits a string literal over several lines, because SPSS truncates a line at 251 bytes and would read the rest of the
 * string as syntax.
 */
const quoted = (text: string): string =>
  (oneLine(text).match(/.{1,24}/gu) ?? ['']).map(singleQuoted).join(' +\n    ');

function inputFormat(column: ColumnSurvey): string {
  if (isString(column)) return `A${stringWidth(column)}`;
  // An input format with decimals could read 12 as 1.2.
  return column.storage === 'date' ? 'SDATE10' : 'F20.0';
}

function describe(column: ColumnSurvey): string[] {
  const { variable, storage, bytes, decimals } = column;
  const { name } = variable;
  const codes = labelledCodes(variable).map(
    ({ code, label }) =>
      `\n  ${isString(column) ? quoted(code) : code}\n    ${quoted(cutToBytes(label, MAX_VALUE_LABEL))}`,
  );
  return [
    storage === 'text' && `IF (SUBSTR(${name}, 1, 1) = "'") ${name} = SUBSTR(${name}, 2).`,
    !isString(column) && storage !== 'date' && `FORMATS ${name} (F${bytes + decimals + 1}.${decimals}).`,
    `VARIABLE LABELS ${name} ${quoted(cutToBytes(labelWithUnit(variable), MAX_VARIABLE_LABEL))}.`,
    codes.length > 0 && `VALUE LABELS ${name}${codes.join('')}.`,
  ].filter((line) => line !== false);
}

const read = ({ table: { name }, columns }: TableSurvey): string[] => [
  `GET DATA /TYPE=TXT /FILE='${name}.csv' /ENCODING='UTF8' /ARRANGEMENT=DELIMITED`,
  `  /FIRSTCASE=2 /DELCASE=LINE /DELIMITERS=',' /QUALIFIER='"' /VARIABLES=`,
  `${columns.map((column) => `  ${column.variable.name} ${inputFormat(column)}`).join('\n')}.`,
  ...columns.flatMap(describe),
  `SAVE OUTFILE='${name}.sav'.`,
  '',
];

export const spssScript = (tableStats: readonly TableSurvey[]): string =>
  [
    `${BYTE_ORDER_MARK}* Encoding: UTF-8.`,
    '* Saves each table as a labelled .sav file. First use CD to go to the folder of the CSV files.',
    'PRESERVE.',
    'SET DECIMAL=DOT.',
    '',
    ...tableStats.flatMap(read),
    'RESTORE.',
    '',
  ].join('\n');
