import { strFromU8, unzipSync } from 'fflate';
import { WITHHELD } from '../../src/formats/extracts/model.js';
import { TABULAR_FORMATS } from '../../src/formats/extracts/tabular.js';
import { streamZip } from '../../src/formats/extracts/zip.js';

/** An injection attempt: it closes a string literal in each export language, and then adds a statement. */
export const HOSTILE = `x'"\\\`.\nPLANTED = 1.\r'); PLANTED <- 1; ("); %put &PLANTED; run; */ é中😀`;

const choices = (...codes) => codes.map((code) => ({ code, label: `${HOSTILE} ${code}`.repeat(3) }));

const COLUMNS = [
  [{ name: 'ID', dataType: 'TEXT', key: true }, 'A', 'B', 'C'],
  [{ name: 'NOTE', dataType: 'TEXT' }, '=1+1', "'=quoted _x0041_", HOSTILE],
  [{ name: 'COUNT', dataType: 'INTEGER', unit: HOSTILE }, '-3', null, '12'],
  [{ name: 'WEIGHT', dataType: 'DECIMAL' }, '1.50', '-0.125', '70'],
  [{ name: 'HUGE', dataType: 'INTEGER' }, '12345678901234567890', '1', null],
  [{ name: 'DOSE', dataType: 'INTEGER' }, '5', WITHHELD, null],
  [{ name: 'SEEN', dataType: 'DATE' }, '2026-02-28', null, '1999-12-31'],
  [{ name: 'WELL', dataType: 'BOOLEAN' }, 'true', 'false', null],
  [{ name: 'GRADE', dataType: 'SELECT_ONE', choices: choices('1', '-2') }, '1', '-2', '9'],
  [{ name: 'ARM', dataType: 'SELECT_ONE', choices: choices('NA', '+', HOSTILE) }, 'NA', '+', HOSTILE],
];
export const AWKWARD_ROWS = [1, 2, 3].map((row) => COLUMNS.map((column) => column[row]));

const table = (name, ...batches) => ({
  name,
  label: HOSTILE,
  columns: COLUMNS.map(([column]) => ({ ...column, label: HOSTILE.repeat(8) })),
  async *rows() {
    yield* batches;
  },
});

/** Writes an extract of two tables, one of them empty, in `format`. Returns the zip's bytes and its files' texts. */
export async function awkwardExtract(format) {
  const tables = [table('History', AWKWARD_ROWS.slice(0, 1), [], AWKWARD_ROWS.slice(1)), table('Empty')];
  const chunks = [];
  for await (const chunk of streamZip(
    TABULAR_FORMATS[format].files({ studyOid: 'S', at: new Date(0), tables }),
  ))
    chunks.push(chunk);
  const bytes = Buffer.concat(chunks);
  const files = Object.fromEntries(
    Object.entries(unzipSync(bytes)).map(([path, part]) => [path, strFromU8(part)]),
  );
  return { bytes, files };
}
