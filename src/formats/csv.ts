export type CsvCell = string | number | null | undefined;

export const CSV_MEDIA_TYPE = 'text/csv; charset=utf-8';

/** Without it, Excel reads UTF-8 in the machine's own encoding. */
export const BYTE_ORDER_MARK = '\uFEFF';

// Spreadsheets skip leading blanks, and some take the full-width signs too.
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
const NEGATIVE_NUMBER = /^-\d+(\.\d+)?$/;

/** An apostrophe keeps text that starts like a formula from being run. A negative number is no formula. */
const asText = (text: string): string =>
  FORMULA.test(text) && !NEGATIVE_NUMBER.test(text) ? `'${text}` : text;

/** The text behind an extract's cell. An apostrophe that an extract would not have added stays. */
export function unguarded(cell: string): string {
  const text = cell.slice(1);
  return cell.startsWith("'") && (text.startsWith("'") || asText(text) === cell) ? text : cell;
}

function field(cell: CsvCell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  return `"${asText(cell).replaceAll('"', '""')}"`;
}

/** One record, as RFC 4180 has it. Every CSV that Trialgate writes is made of these. */
export const csvLine = (cells: readonly CsvCell[]): string => `${cells.map(field).join(',')}\r\n`;

/** The same with tabs, and so with the same quotes. */
export const tsvLine = (cells: readonly CsvCell[]): string => `${cells.map(field).join('\t')}\r\n`;
