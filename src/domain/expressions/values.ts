// XPath's types and conversions, with ODK's addition that a date is also a number of days since 1970.
import { DAY_MS, isDate, epochDaysToIso, isTime } from '../../util/dates.js';
import { toPlainDecimal } from '../../util/numbers.js';

export interface ValueNode {
  text: string;
  row: number;
}

export interface Moment {
  days: number;
}

export type ExpressionValue = string | number | boolean | Moment | ValueNode[];

export const isMoment = (value: ExpressionValue): value is Moment =>
  typeof value === 'object' && !Array.isArray(value);

/**
 * Converts a date or date-time to days since 1970, and other text to NaN. A time without an offset is read as UTC,
 * never in the server's time zone.
 */
export function toEpochDays(text: string): number {
  const date = text.slice(0, 10);
  const time = text.slice(11);
  if (text.charAt(4) !== '-' || !isDate(date)) return NaN;
  if (text === date) return Date.parse(date) / DAY_MS;
  if (text.charAt(10) !== 'T' || !isTime(time)) return NaN;
  return Date.parse(/[Z+-]/.test(time) ? text : `${text}Z`) / DAY_MS;
}

export function asText(value: ExpressionValue): string {
  if (Array.isArray(value)) return value[0]?.text ?? '';
  if (isMoment(value)) return epochDaysToIso(value.days).replace(/T00:00:00\.000Z$|(\.000)?Z$/, '');
  return typeof value === 'number' ? toPlainDecimal(value) : String(value);
}

export function asNumber(value: ExpressionValue): number {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  if (isMoment(value)) return value.days;
  const text = asText(value).trim();
  return /^-?(\d+(\.\d*)?|\.\d+)$/.test(text) ? Number(text) : toEpochDays(text);
}

export function asBoolean(value: ExpressionValue): boolean {
  if (Array.isArray(value)) return value.length > 0;
  return isMoment(value) ? !Number.isNaN(value.days) : Boolean(value);
}

export const asMoment = (value: ExpressionValue): Moment => ({
  days: typeof value === 'boolean' ? NaN : asNumber(value),
});

/** Returns the texts of a node-set, or any other value as a list of one. */
export const toScalars = (value: ExpressionValue): Exclude<ExpressionValue, ValueNode[]>[] =>
  Array.isArray(value) ? value.map(({ text }) => text) : [value];
