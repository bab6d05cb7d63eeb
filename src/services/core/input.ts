import { InvalidInputError, invalidInput, type ValidationIssue } from '../../errors.js';
import { isDate } from '../../util/dates.js';
import { textFault } from '../../util/text.js';

export const MAX_NAME_LENGTH = 255;

type Given = string | null | undefined;

/** An input field that is left out changes nothing. Null is a value. */
export const ifGiven = <Given, Value>(
  given: Given | undefined,
  check: (given: Given) => Value,
): Value | undefined => (given === undefined ? undefined : check(given));

/** Trimmed, and null when blank. */
export function optionalText(field: string, given: Given, maxLength?: number): string | null {
  const text = given?.trim() ?? '';
  const fault = textFault(text, maxLength);
  if (fault) throw invalidInput('INVALID', field, `${field} ${fault}.`);
  return text || null;
}

export function requiredText(field: string, given: Given, maxLength?: number): string {
  const text = optionalText(field, given, maxLength);
  if (text === null) throw invalidInput('INVALID', field, `${field} must not be empty.`);
  return text;
}

/** One line, in one Unicode form, so that two names that look alike are the same name. */
export function requiredName(field: string, given: Given, maxLength: number): string {
  const name = requiredText(field, given?.normalize('NFC'), maxLength);
  if (/[\p{Cc}\p{Zl}\p{Zp}\u200B\u202A-\u202E\u2066-\u2069\uFEFF]/u.test(name)) {
    throw invalidInput('INVALID', field, `${field} must be one line, without invisible characters.`);
  }
  return name;
}

export function requiredReason(field: string, given: Given, what: string): string {
  const reason = optionalText(field, given);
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

export function optionalCount(field: string, given: number | null, least: number): number | null {
  if (given !== null && given < least)
    throw invalidInput('INVALID', field, `${field} must be at least ${least}.`);
  return given;
}
