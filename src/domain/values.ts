import { isDate, isPartialDate, isTime } from '../util/dates.js';
import { textProblem } from '../util/text.js';
import type { Choice, DataType, ItemDesign } from './design/model.js';

/** A form's values, by `valueKey`. An unanswered item has no entry. */
export type Values = Record<string, string>;

export const MAX_ROW = 9999;

export const valueKey = (oid: string, row: number): string => `${row}:${oid}`;

export function splitValueKey(key: string): { oid: string; row: number } {
  const colon = key.indexOf(':');
  return { oid: key.slice(colon + 1), row: Number(key.slice(0, colon)) };
}

/**
 * Builds a file item's value. It includes the name, so that audit entries and exports are readable without the file.
 */
export const fileValue = ({ id, name }: { id: string; name: string }): string => `${id}/${name}`;

/** Splits a file item's value. An imported value has only a name, because its file was not imported. */
export function splitFileValue(value: string): { id: string | null; name: string } {
  const slash = value.lastIndexOf('/');
  return { id: slash < 0 ? null : value.slice(0, slash), name: value.slice(slash + 1) };
}

// Numbers stay text, so that no digit is lost and 1.50 keeps its precision.
function canonicalNumber(text: string): string | undefined {
  const [, sign = '', whole = '', fraction = ''] = /^([+-]?)(\d*)(?:\.(\d*))?$/.exec(text) ?? [];
  if (!whole && !fraction) return undefined;
  const digits = (whole.replace(/^0+/, '') || '0') + (fraction && `.${fraction}`);
  return sign === '-' && /[1-9]/.test(digits) ? `-${digits}` : digits;
}

function canonicalCodeList(text: string, choices: Choice[]): string | undefined {
  const codes = [...new Set(choices.map(({ code }) => code))];
  const picked = [/,/, /\s+/]
    .map((separator) => text.split(separator).map((code) => code.trim()))
    .find((candidates) => candidates.every((code) => codes.includes(code)));
  return picked && codes.filter((code) => picked.includes(code)).join(',');
}

const BOOLEANS = new Map([
  ['true', 'true'],
  ['1', 'true'],
  ['false', 'false'],
  ['0', 'false'],
]);

interface Syntax {
  expected: string;
  canonical(text: string, choices: Choice[]): string | undefined;
}

const acceptIf = (test: (text: string) => boolean) => (text: string) => (test(text) ? text : undefined);

const SYNTAX: Record<Exclude<DataType, 'TEXT' | 'FILE'>, Syntax> = {
  INTEGER: {
    expected: 'a whole number',
    canonical: (text) => (text.includes('.') ? undefined : canonicalNumber(text)),
  },
  DECIMAL: { expected: 'a number, with a point for decimals', canonical: canonicalNumber },
  DATE: { expected: 'a real date as YYYY-MM-DD', canonical: acceptIf(isDate) },
  PARTIAL_DATE: {
    expected: 'a real date as YYYY, YYYY-MM or YYYY-MM-DD',
    canonical: acceptIf(isPartialDate),
  },
  TIME: { expected: 'a time as hh:mm or hh:mm:ss', canonical: acceptIf(isTime) },
  DATE_TIME: {
    expected: 'a date and time as YYYY-MM-DDThh:mm',
    canonical: (text) => {
      const date = text.slice(0, 10);
      const separator = text.charAt(10);
      const time = text.slice(11);
      return isDate(date) && ['T', ' '].includes(separator) && isTime(time) ? `${date}T${time}` : undefined;
    },
  },
  BOOLEAN: { expected: 'true or false', canonical: (text) => BOOLEANS.get(text.toLowerCase()) },
  SELECT_ONE: {
    expected: 'one of the codes',
    canonical: (text, choices) => choices.find(({ code }) => code.trim() === text)?.code,
  },
  SELECT_MULTIPLE: { expected: 'a comma-separated list of the codes', canonical: canonicalCodeList },
};

const SHOWN_CODES = 12;

function listCodes(choices: Choice[]): string {
  const codes = choices.slice(0, SHOWN_CODES).map(({ code }) => code);
  return codes.join(', ') + (choices.length > SHOWN_CODES ? ', ...' : '');
}

/** A problem is worded to follow the item's name ("must be a whole number"), and never includes the value. */
export type ParsedValue = { value: string | null; problem?: undefined } | { problem: string };

/** Validates a value and converts it to its type's canonical form. A blank value becomes null (unanswered). */
export function parseValue(item: Pick<ItemDesign, 'dataType' | 'choices'>, text: string | null): ParsedValue {
  if (text === null || text.trim() === '') return { value: null };
  const unstorable = textProblem(text);
  if (unstorable) return { problem: unstorable };
  if (item.dataType === 'TEXT') return { value: text };
  if (item.dataType === 'FILE') return { problem: 'must be an uploaded file, not text' };
  const syntax = SYNTAX[item.dataType];
  const value = syntax.canonical(text.trim(), item.choices ?? []);
  if (value !== undefined) return { value };
  const codes = item.dataType.startsWith('SELECT') ? ` ${listCodes(item.choices ?? [])}` : '';
  return { problem: `must be ${syntax.expected}${codes}` };
}

/**
 * Formats a stored value for display, with its unit or as choice labels. A value that is invalid for its type is shown
 * as stored.
 */
export function formatValue({ dataType, choices = [], unit }: ItemDesign, value: string): string {
  const label = (code: string): string => choices.find((choice) => choice.code === code)?.label ?? code;
  if (dataType === 'SELECT_ONE') return label(value);
  if (dataType === 'SELECT_MULTIPLE') return value.split(',').map(label).join('\n');
  if (dataType === 'FILE') return splitFileValue(value).name;
  if (dataType === 'BOOLEAN' && ['true', 'false'].includes(value)) return value === 'true' ? 'Yes' : 'No';
  return unit === undefined ? value : `${value} ${unit}`;
}
