// What PostgreSQL or XML 1.0 cannot hold. Refusing it on entry keeps every stored text exportable.
const UNSTORABLE = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

export const MAX_TEXT_LENGTH = 10_000;

/**
 * Returns why a text cannot be stored, such as "must be at most 255 characters", or undefined if it
 * can.
 */
export function textProblem(text: string, maxLength = MAX_TEXT_LENGTH): string | undefined {
  if (text.length > maxLength) return `must be at most ${maxLength} characters`;
  const code = UNSTORABLE.exec(text)?.[0].charCodeAt(0);
  if (code === undefined) return undefined;
  return `must not contain the character U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
}

export const formatCount = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString('en-US')} ${count === 1 ? one : many}`;

/**
 * Returns `wanted` if it is not taken, and otherwise the first free numbered form, such as
 * `wanted_2`.
 */
export function uniqueName(wanted: string, separator: string, isTaken: (name: string) => boolean): string {
  let name = wanted;
  for (let number = 2; isTaken(name); number++) name = `${wanted}${separator}${number}`;
  return name;
}
