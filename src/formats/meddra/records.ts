// Parses the format that all files of a MedDRA ASCII distribution share: one record per line, and "$" after each field.
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { OperatorError } from '../../errors.js';
import { encodingFromBom } from '../../util/byte-order-mark.js';
import { textProblem } from '../../util/text.js';

export interface AsciiFile {
  name: string;
  bytes: Buffer;
}

// MedDRA's own limit is 100.
const MAX_NAME_LENGTH = 255;

export class AsciiRecord {
  constructor(
    private readonly file: string,
    readonly line: number,
    private readonly fields: string[],
  ) {}

  error(cause: string): OperatorError {
    return new OperatorError(`${this.file}, line ${this.line}: ${cause}.`);
  }

  text(index: number, field: string): string {
    const text = this.fields[index]?.trim() ?? '';
    const problem = text === '' ? 'is empty' : textProblem(text, MAX_NAME_LENGTH);
    if (problem) throw this.error(`${field} ${problem}`);
    if (text.includes('\uFFFD')) throw this.error(`${field} holds a character that was lost in a conversion`);
    return text;
  }

  code(index: number, field: string): string {
    const code = this.text(index, field);
    if (!/^\d{8}$/.test(code)) throw this.error(`${field} must be 8 digits, not "${code}"`);
    return code;
  }

  flag(index: number, field: string): boolean {
    const flag = this.text(index, field);
    if (flag !== 'Y' && flag !== 'N') throw this.error(`${field} must be Y or N, not "${flag}"`);
    return flag === 'Y';
  }
}

const LINE_BREAK = /\r\n?|\n/;

function decode({ name, bytes }: AsciiFile, western: boolean): string {
  const encoding = encodingFromBom(bytes);
  if (encoding) return iconv.decode(bytes, encoding);
  if (bytes.includes(0))
    throw new OperatorError(`${name} is not plain text. Use the file as it was distributed.`);
  if (isUtf8(bytes)) return bytes.toString();
  if (western) return iconv.decode(bytes, 'windows-1252');
  const lines = bytes.toString().split(LINE_BREAK);
  throw new OperatorError(
    `${name}, line ${lines.findIndex((line) => line.includes('\uFFFD')) + 1}: it is not UTF-8.`,
  );
}

/**
 * Splits a file into records. If `western` is true, a file that is not UTF-8 is decoded as Windows-1252. If
 * `fieldCount` is given, every record must have that many fields.
 */
export function readRecords(
  file: AsciiFile,
  western: boolean,
  fieldCount?: number,
): [AsciiRecord, ...AsciiRecord[]] {
  const lines = decode(file, western).split(LINE_BREAK);
  const [first, ...others] = lines.flatMap((line, index) => {
    if (line.trim() === '') return [];
    const fields = line.trimEnd().split('$');
    const record = new AsciiRecord(file.name, index + 1, fields);
    if (fields.pop() !== '') throw record.error('it does not end with "$"');
    if (fieldCount !== undefined && fields.length !== fieldCount)
      throw record.error(`it must have ${fieldCount} fields, and has ${fields.length}`);
    return record;
  });
  if (!first) throw new OperatorError(`${file.name} is empty.`);
  return [first, ...others];
}
