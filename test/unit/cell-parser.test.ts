import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseCell, parseLevel } from '../../src/permissions/cell-parser.js';
import { COLUMNS, LEGEND, ROLE_NAMES } from '../../src/permissions/matrix.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { scratchFolder } from '../support/command.js';

const matrix = loadMatrix();
const [main, supplement] = ['matrix', 'supplement'].map((name) => readFileSync(`matrix/${name}.tsv`, 'utf8'));

function load(content) {
  const file = join(scratchFolder(), 'matrix.tsv');
  writeFileSync(file, content);
  return loadMatrix({ errata: true, file });
}

test('a blank cell can be written in several ways', () => {
  for (const blank of ['', ' - ', '–', '—'])
    expect([parseCell(blank, 'site-crc'), parseLevel(blank, 'site-crc')]).toEqual([null, 'NO_ACCESS']);
  expect([parseCell('Role-Dependent', 'admin'), parseLevel('No access', 'admin')]).toEqual([
    null,
    'NO_ACCESS',
  ]);
});

test.each(['Role-Dependent', 'not X', 'X or not', 'C6', 'C1,C6', 'X,C1', 'X**'])(
  '%s is rejected as a cell',
  (text) => {
    expect(() => parseCell(text, 'site-crc')).toThrow(`"${text}" is not -, X or a list`);
  },
);

test('the admin column takes X alone', () => {
  expect(() => parseCell('X*', 'admin')).toThrow('"X*" is not X or -');
});

test('every column has a name, and every mark and note a legend', () => {
  const toColumnKey = (name) => name.toLowerCase().replace(' person', '').replaceAll(' ', '-');
  expect(COLUMNS.map((column) => toColumnKey(ROLE_NAMES[column]))).toEqual(COLUMNS);
  const symbols = matrix.printed.flatMap(({ note, marks }) => [
    note,
    ...(Object.values(marks)
      .join()
      .match(/X|C\d|\*/g) ?? []),
  ]);
  expect(symbols.filter((symbol) => symbol && !LEGEND[symbol])).toEqual([]);
});

test('a row keeps its headings, and an erratum its reason', () => {
  expect(matrix.printed[0]).toMatchObject({
    area: 'Submit Data',
    group: 'Participant Matrix',
    note: '',
    marks: { admin: '-' },
  });
  expect(matrix.errata.at(-1)).toMatchObject({
    printed: 'C1',
    corrected: 'C1*',
    why: expect.stringMatching(/^A manager/),
  });
  expect([matrix.custom, matrix.misprints]).toEqual([false, []]);
  expect(Object.keys(matrix.levels)).toEqual(['DEFAULT_FORM_LEVEL', 'CONTACT_ITEM_LEVEL']);
});

test('only an account action with X in every column needs no role', () => {
  const universal = ({ rows }) => Object.keys(rows).filter((action) => rows[action].universal);
  expect(universal(matrix)).toEqual(['PROFILE_UPDATE', 'LINK_SUPPORT', 'LOGOUT']);
});

test("an organisation's file may change the supplement, and a misprint that it corrects is not reported", () => {
  const row = (key, mark) => [key, '', '', '', '', ...Array(10).fill(mark), '-'].join('\t');
  const own = load(
    `${main.replace(/^USER_MANAGE_ADMINS.*/m, row('USER_MANAGE_ADMINS', '-'))}${row('FORM_READ', 'C4')}`,
  );
  expect([own.rows.FORM_READ.cells['site-crc'].level, own.misprints.length]).toEqual(['REVIEW', 8]);
  expect(() => load(main + row('FORM_EDIT', 'X'))).toThrow('FORM_EDIT must be - or depend on the level');
  expect(() => load(supplement)).toThrow(/no row for PARTICIPANT_ADD and 118 more\.$/);
  expect(() => load(main.replace(/^LOGOUT.*/m, ''))).toThrow(/no row for LOGOUT\.$/);
});
