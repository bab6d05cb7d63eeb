// Converts cell references, text and numbers to and from SpreadsheetML.
import { DAY_MS, epochDaysToIso } from '../../util/dates.js';
import { toPlainDecimal, roundTo15Digits } from '../../util/numbers.js';

/** Converts a column index to letters: 0 is A, and 26 is AA. */
export const columnLetters = (index: number): string =>
  (index >= 26 ? columnLetters(Math.floor(index / 26) - 1) : '') + String.fromCharCode(65 + (index % 26));

export function columnIndex(reference: string | undefined): number | undefined {
  const letters = /^[A-Z]{1,3}/.exec(reference ?? '')?.[0];
  return letters
    ? Array.from(letters).reduce((sum, each) => sum * 26 + each.charCodeAt(0) - 64, 0) - 1
    : undefined;
}

export const unescapeText = (text: string): string =>
  text.replace(/_x([\da-fA-F]{4})_/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

export const escapeText = (text: string): string => text.replace(/_(?=x[\da-fA-F]{4}_)/g, '_x005F_');

export type NumberStyle = 'date' | 'time' | 'duration' | { digits: number } | undefined;

/**
 * Classifies a number format that changes a number's meaning: a date, a time, a duration, or a zero-padded code such as
 * 007.
 */
export function numberStyle(id: number, code: string | undefined): NumberStyle {
  if (code === undefined) {
    if (id === 46) return 'duration';
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return 'time';
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? 'date' : undefined;
  }
  if (/^00+$/.test(code)) return { digits: code.length };
  const symbols = code.slice(0, 255).replace(/"[^"]*"|[\\_*].|general|boolean/gi, '');
  if (/\[(h+|m+|s+)\]/i.test(symbols)) return 'duration';
  const letters = symbols.replace(/\[[^\]]*\]/g, '');
  if (/[dy]/i.test(letters)) return 'date';
  return /[hs]/i.test(letters) ? 'time' : /m/i.test(letters) ? 'date' : undefined;
}

const DAYS_BEFORE_1970 = { 1900: 25_569, 1904: 24_107 };
export type Epoch = keyof typeof DAYS_BEFORE_1970;

export const withoutMidnight = (iso: string): string => iso.replace(/T00:00:00(\.0+)?Z?$/, '');

function formatDuration(days: number): string {
  const seconds = Math.round((Math.abs(days) * DAY_MS) / 1000);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return (days < 0 ? '-' : '') + parts.map((part) => toPlainDecimal(part).padStart(2, '0')).join(':');
}

/**
 * Formats a numeric cell with the 15 digits that spreadsheets show. Dates and times become ISO 8601, with no time zone
 * conversion.
 */
export function formatNumberCell(number: number, style: NumberStyle, epoch: Epoch): string {
  const plain = toPlainDecimal(roundTo15Digits(number));
  if (style === undefined) return plain;
  if (style === 'duration') return formatDuration(number);
  if (typeof style === 'object') return /^\d+$/.test(plain) ? plain.padStart(style.digits, '0') : plain;
  // Excel wrongly treats 1900 as a leap year.
  const days = number - DAYS_BEFORE_1970[epoch] + (epoch === 1900 && number < 60 ? 1 : 0);
  const iso = epochDaysToIso((Math.round((days * DAY_MS) / 1000) * 1000) / DAY_MS).slice(0, 19);
  if (iso === '') return plain;
  return style === 'time' && number < 1 ? iso.slice(11) : withoutMidnight(iso);
}
