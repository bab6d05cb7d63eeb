// Helpers for the SPSS and SAS scripts. Users' text goes into a script only inside a quoted string, never in a comment.
import type { Choice } from '../../domain/design/model.js';
import type { ExtractVariable } from './model.js';
import type { ColumnStats } from './stats.js';

export const toOneLine = (text: string): string => text.replace(/\r\n|[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ');

export const singleQuoted = (text: string): string => `'${toOneLine(text).replaceAll("'", "''")}'`;

/** Truncates text to at most `bytes` bytes of UTF-8, without splitting a character. */
export function truncateToBytes(text: string, bytes: number): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(bytes));
  return text.slice(0, read);
}

export const labelWithUnit = ({ label, unit }: ExtractVariable): string =>
  unit ? `${label} (${unit})` : label;

/**
 * Returns the codes that get a value label. SPSS and SAS pad strings, so codes that differ only in trailing spaces are
 * merged.
 */
export function labelledCodes({ dataType, choices = [] }: ExtractVariable): Choice[] {
  const byCode = new Map(choices.map((choice) => [toOneLine(choice.code).trimEnd(), choice]));
  return dataType === 'SELECT_ONE' ? [...byCode.values()] : [];
}

/** Returns a width that fits every cell and code, plus the apostrophe that the CSV may add. */
export const stringWidth = ({ bytes, variable }: ColumnStats): number =>
  1 + labelledCodes(variable).reduce((most, { code }) => Math.max(most, Buffer.byteLength(code)), bytes);

export const isStringColumn = ({ storage }: ColumnStats): boolean =>
  storage === 'text' || storage === 'boolean';
