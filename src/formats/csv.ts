export type CsvCell = string | number | null | undefined;

export const CSV_MEDIA_TYPE = 'text/csv; charset=utf-8';

/** Without this mark, Excel reads a UTF-8 file in the system's code page. */
export const BYTE_ORDER_MARK = '\uFEFF';

// Spreadsheets skip leading whitespace, and some also accept the full-width signs.
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
const NEGATIVE_NUMBER = /^-\d+(\.\d+)?$/;

/** Prefixes an apostrophe to text that a spreadsheet would run as a formula. Negative numbers are left alone. */
const escapeFormula = (text: string): string =>
  FORMULA.test(text) && !NEGATIVE_NUMBER.test(text) ? `'${text}` : text;

/** Removes the apostrophe that an extract adds to a cell. Any other leading apostrophe is kept. */
export function unescapeExtractCell(cell: string): string {
  const text = cell.slice(1);
  return cell.startsWith("'") && (text.startsWith("'") || escapeFormula(text) === cell) ? text : cell;
}

function formatField(cell: CsvCell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  return `"${escapeFormula(cell).replaceAll('"', '""')}"`;
}

/** Formats one RFC 4180 record. Every CSV file that Trialgate writes uses this function. */
export const csvLine = (cells: readonly CsvCell[]): string => `${cells.map(formatField).join(',')}\r\n`;

/** Formats one tab-separated record, quoted and escaped like `csvLine`. */
export const tsvLine = (cells: readonly CsvCell[]): string => `${cells.map(formatField).join('\t')}\r\n`;
