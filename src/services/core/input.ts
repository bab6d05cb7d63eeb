import { InvalidInputError, invalidInput, type ValidationIssue } from '../../errors.js';
import { isDate } from '../../util/dates.js';
import { textProblem } from '../../util/text.js';

export const MAX_NAME_LENGTH = 255;

type TextInput = string | null | undefined;

/**
 * Validates an input field unless it was omitted, which means "no change". Null is passed to
 * `check`.
 */
export const ifGiven = <Given, Value>(
  input: Given | undefined,
  check: (input: Given) => Value,
): Value | undefined => (input === undefined ? undefined : check(input));

/** Validates a text and returns it trimmed, or null if it is blank. */
export function optionalText(field: string, input: TextInput, maxLength?: number): string | null {
  const text = input?.trim() ?? '';
  const problem = textProblem(text, maxLength);
  if (problem) throw invalidInput('INVALID', field, `${field} ${problem}.`);
  return text || null;
}

export function requiredText(field: string, input: TextInput, maxLength?: number): string {
  const text = optionalText(field, input, maxLength);
  if (text === null) throw invalidInput('INVALID', field, `${field} must not be empty.`);
  return text;
}

/**
 * Validates a one-line name and normalizes it to NFC, so that names that look the same compare
 * equal.
 */
export function requiredName(field: string, input: TextInput, maxLength: number): string {
  const name = requiredText(field, input?.normalize('NFC'), maxLength);
  if (/[\p{Cc}\p{Zl}\p{Zp}\u200B\u202A-\u202E\u2066-\u2069\uFEFF]/u.test(name)) {
    throw invalidInput('INVALID', field, `${field} must be one line, without invisible characters.`);
  }
  return name;
}

export function requiredReason(field: string, input: TextInput, what: string): string {
  const reason = optionalText(field, input);
  if (reason === null) throw invalidInput('REASON_REQUIRED', field, `${what} needs a reason.`);
  return reason;
}

export function calendarDate(field: string, text: string): string {
  if (!isDate(text)) throw invalidInput('INVALID', field, `${field} must be a real date as YYYY-MM-DD.`);
  return text;
}

export function checkVersion(
  record: { type: string; version: number },
  expected: number | null | undefined,
  field: ValidationIssue['field'] = ['expectedVersion'],
): void {
  if (expected == null || expected === record.version) return;
  const message = `The ${record.type.toLowerCase()} is at version ${record.version}, not ${expected}. Read it again, then retry.`;
  throw new InvalidInputError([{ code: 'VERSION_CONFLICT', field, message }]);
}

export function optionalCount(field: string, input: number | null, min: number): number | null {
  if (input !== null && input < min)
    throw invalidInput('INVALID', field, `${field} must be at least ${min}.`);
  return input;
}
