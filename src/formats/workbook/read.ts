import { posix } from 'node:path';
import { OperatorError } from '../../errors.js';
import { attribute, child, children, FileError, type XmlElement } from '../xml/element.js';
import { readXml } from '../xml/read.js';
import { Archive, damagedWorkbookError } from './archive.js';
import {
  columnIndex,
  formatNumberCell,
  numberStyle,
  unescapeText,
  withoutMidnight,
  type Epoch,
  type NumberStyle,
} from './cells.js';

export interface SheetCell {
  text: string;
  /** The spreadsheet holds a number, and not text that looks like one. */
  numeric?: boolean;
  /** Why the cell has no usable value, worded to follow "The cell". */
  problem?: string;
}

export interface SheetRow {
  /** The row number as the spreadsheet shows it, starting at 1. */
  number: number;
  /** By column index, starting at 0. Blank cells are left out. */
  cells: ReadonlyMap<number, SheetCell>;
}

export interface Sheet {
  name: string;
  /** Yields the rows that are not blank. Throws an OperatorError for a damaged or oversized file. */
  rows(): AsyncGenerator<SheetRow>;
}

const MAX_UNPACKED_BYTES = 32 * 2 ** 20;

const CONVERSION_HINT = 'Open it in Excel or LibreOffice and save it as an Excel Workbook (.xlsx)';

interface Lookups {
  strings: string[];
  styles: NumberStyle[];
  epoch: Epoch;
}

async function* readElements(
  archive: Archive,
  path: string,
  root: string,
  record?: string,
): AsyncGenerator<XmlElement> {
  // Transitional and strict workbooks differ only in their namespaces.
  const prefixOf = (namespace: string): string | undefined =>
    /\/(main|package\/2006\/relationships)$/.test(namespace)
      ? ''
      : namespace.endsWith('/relationships')
        ? 'r'
        : undefined;
  try {
    yield* readXml({ name: path, open: () => archive.read(path) }, { root, record, prefixOf });
  } catch (error) {
    throw error instanceof FileError ? damagedWorkbookError(error) : error;
  }
}

async function readPart(
  archive: Archive,
  path: string | undefined,
  root: string,
): Promise<XmlElement | undefined> {
  let last: XmlElement | undefined;
  if (path !== undefined && archive.has(path)) for await (last of readElements(archive, path, root));
  return last;
}

async function readRelationships(
  archive: Archive,
  from: string,
): Promise<{ id?: string; type: string; path: string }[]> {
  const folder = posix.dirname(from);
  const list = await readPart(
    archive,
    posix.join(folder, '_rels', `${posix.basename(from)}.rels`),
    'Relationships',
  );
  return children(list, 'Relationship').map((each) => ({
    id: attribute(each, 'Id'),
    type: posix.basename(attribute(each, 'Type') ?? ''),
    path: posix.resolve('/', folder, attribute(each, 'Target') ?? '').slice(1),
  }));
}

/** Joins the formatted runs of a text, and omits phonetic guides. */
const richText = (element: XmlElement | undefined): string =>
  children(element, 't', 'r')
    .map((each) => unescapeText((each.name === 't' ? each : child(each, 't'))?.text ?? ''))
    .join('');

function readCell(element: XmlElement, { strings, styles, epoch }: Lookups): SheetCell {
  const type = attribute(element, 't') ?? 'n';
  const value = child(element, 'v')?.text ?? '';
  if (type === 'inlineStr') return { text: richText(child(element, 'is')) };
  if (type === 'str') return { text: unescapeText(value) };
  if (value === '') {
    const formula = child(element, 'f');
    if (formula) return { text: `=${formula.text}`, problem: 'holds a formula that was never calculated' };
    return { text: '' };
  }
  if (type === 'e') return { text: value, problem: 'holds a spreadsheet error' };
  if (type === 'b') return { text: ['1', 'true'].includes(value) ? 'TRUE' : 'FALSE' };
  if (type === 'd') return { text: withoutMidnight(value) };
  const text = type === 's' ? strings[Number(value)] : undefined;
  if (text !== undefined) return { text };
  if (type !== 'n' || !Number.isFinite(Number(value))) return { text: value, problem: 'is damaged' };
  return {
    text: formatNumberCell(Number(value), styles[Number(attribute(element, 's') ?? 0)], epoch),
    numeric: true,
  };
}

async function* readRows(archive: Archive, path: string, lookups: Lookups): AsyncGenerator<SheetRow> {
  let number = 0;
  for await (const row of readElements(archive, path, 'worksheet', 'row')) {
    if (row.name !== 'row') continue;
    number = Number(attribute(row, 'r') ?? number + 1);
    const cells = new Map<number, SheetCell>();
    let column = -1;
    for (const element of children(row, 'c')) {
      column = columnIndex(attribute(element, 'r')) ?? column + 1;
      const cell = readCell(element, lookups);
      if (cell.text.trim() !== '') cells.set(column, cell);
    }
    if (cells.size > 0) yield { number, cells };
  }
}

function readStyles(sheet: XmlElement | undefined): NumberStyle[] {
  const formats = children(child(sheet, 'numFmts'), 'numFmt');
  const codes = new Map(formats.map((each) => [attribute(each, 'numFmtId'), attribute(each, 'formatCode')]));
  return children(child(sheet, 'cellXfs'), 'xf')
    .map((each) => attribute(each, 'numFmtId'))
    .map((id) => numberStyle(Number(id), codes.get(id)));
}

/**
 * Reads the sheets of an .xlsx file, with every cell as text. No formula is evaluated. Throws an OperatorError that
 * names the cause.
 */
export async function readWorkbook(bytes: Buffer, maxUnpackedBytes = MAX_UNPACKED_BYTES): Promise<Sheet[]> {
  if (bytes.length === 0) throw new OperatorError('The file is empty.');
  if (bytes.toString('hex', 0, 4) === 'd0cf11e0')
    throw new OperatorError(
      `This is a legacy .xls file, or a workbook with a password. ${CONVERSION_HINT}, without a password.`,
    );
  if (bytes.toString('latin1', 0, 2) !== 'PK')
    throw new OperatorError(`This is not an .xlsx file. ${CONVERSION_HINT}.`);
  const archive = await Archive.open(bytes, maxUnpackedBytes);
  const main = (await readRelationships(archive, '')).find(({ type }) => type === 'officeDocument')?.path;
  const workbook = main?.endsWith('workbook.xml') ? await readPart(archive, main, 'workbook') : undefined;
  if (main === undefined || !workbook)
    throw new OperatorError(`This archive is not an .xlsx workbook. ${CONVERSION_HINT}.`);

  const parts = await readRelationships(archive, main);
  const pathOf = (wanted: string): string | undefined => parts.find(({ type }) => type === wanted)?.path;
  const strings: string[] = [];
  const stringsPath = pathOf('sharedStrings');
  if (stringsPath !== undefined && archive.has(stringsPath)) {
    for await (const each of readElements(archive, stringsPath, 'sst', 'si'))
      if (each.name === 'si') strings.push(richText(each));
  }
  const lookups: Lookups = {
    strings,
    styles: readStyles(await readPart(archive, pathOf('styles'), 'styleSheet')),
    epoch: /^(1|true)$/.test(attribute(child(workbook, 'workbookPr'), 'date1904') ?? '') ? 1904 : 1900,
  };
  const worksheets = new Map(
    parts.filter(({ type }) => type === 'worksheet').map(({ id, path }) => [id, path]),
  );
  return children(child(workbook, 'sheets'), 'sheet').flatMap((sheet) => {
    const path = worksheets.get(attribute(sheet, 'r:id'));
    return path === undefined
      ? []
      : { name: attribute(sheet, 'name') ?? '', rows: () => readRows(archive, path, lookups) };
  });
}
