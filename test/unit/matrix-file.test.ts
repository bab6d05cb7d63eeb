import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { scratchFolder } from '../support/command.js';

const shipped = readFileSync('matrix/matrix.tsv', 'utf8');
const supplement = readFileSync('matrix/supplement.tsv', 'utf8').replace(/.*\n/, '');

function load(content) {
  const file = join(scratchFolder(), 'matrix.tsv');
  writeFileSync(file, content);
  return loadMatrix({ errata: true, file });
}

const withCell = (text, key, column, mark) =>
  text.replace(new RegExp(`^${key}\\t.*`, 'm'), (line) =>
    line
      .split('\t')
      .with(5 + column, mark)
      .join('\t'),
  );

test("an organisation's cells stand as written, and known misprints are reported instead of corrected", () => {
  const matrix = load(withCell(shipped, 'PARTICIPANT_ADD', 6, 'c1, c4 *'));
  expect(matrix.rows.PARTICIPANT_ADD.cells['site-crc']).toEqual({
    mark: 'C1,C4*',
    admin: true,
    manageStudy: true,
    coding: false,
    level: 'REVIEW',
  });
  expect(matrix.rows.SDV_VERIFY.cells['study-monitor']).toBeNull();
  expect([matrix.errata.length, matrix.misprints.length]).toEqual([0, 9]);
});

test('an unknown column is reported, and the file still loads', () => {
  expect(load(shipped.replaceAll('\n', '\tpharmacist\t\n')).unknownColumns).toEqual(['pharmacist']);
  expect([load(shipped).unknownColumns, loadMatrix().unknownColumns]).toEqual([[], []]);
});

const quoted = (separator) => shipped.replace(/[^\t\n]+/g, '"$&"').replaceAll('\t', separator);

test.each([
  ['a byte-order mark and CRLF', `\uFEFF${shipped.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${shipped}`, 'utf16le')],
  ['UTF-32', iconv.encode(shipped, 'utf-32le', { addBOM: true })],
  ['Windows-1252', Buffer.from(shipped, 'latin1')],
  ['commas', quoted(',')],
  ['semicolons', quoted(';')],
  ['a title and empty rows', `Our matrix\n\n${shipped.replace('\nEVENT_VIEW', '\n\t\t\n$&')}`],
  ['blank cells and other case', shipped.replace(/\t-(?=[\t\n])/g, '\t').toLowerCase()],
])('a file with %s reads the same', (_name, content) => {
  expect(load(content).rows).toEqual(loadMatrix({ errata: false }).rows);
});

test.each([
  ['line 2, column site-crc: "yes" is not', withCell(shipped, 'PARTICIPANT_ADD', 6, 'yes')],
  ['line 2, column admin', withCell(shipped, 'PARTICIPANT_ADD', 10, 'C1')],
  ['line 14, column study-data-manager: "X" is not Edit', withCell(shipped, 'DEFAULT_FORM_LEVEL', 0, 'X')],
  ['gives no level', withCell(shipped, 'DEFAULT_FORM_LEVEL', 10, 'Edit')],
  ['FORM_READ must be - or depend on the level', withCell(shipped + supplement, 'FORM_READ', 0, 'X')],
  ['line 20: unknown action "EVENT_LOCKS"', shipped.replace('EVENT_LOCK', 'EVENT_LOCKS')],
  ['line 20: a second row for EVENT_VIEW', shipped.replace('EVENT_LOCK', 'EVENT_VIEW')],
  ['no row for EVENT_LOCK', shipped.replace(/^EVENT_LOCK.*\n/m, '')],
  ['the column "site-crc" is missing', shipped.replace('site-crc', 'crc')],
  ['the column "site-viewer" appears twice', shipped.replace('site-crc', 'site-viewer')],
  ['line 20: more cells', shipped.replace(/^(EVENT_LOCK.*)$/m, '$1\tX')],
  ['no header row', ''],
])('a file is refused with: %s', (message, content) => {
  expect(() => load(content)).toThrow(message);
});
