import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { INVENTED_DICTIONARY } from '../../src/demo/dictionary.js';
import { readDictionary } from '../../src/formats/meddra/read.js';
import { asciiTexts } from '../support/meddra.js';

/** Reads the invented dictionary, after passing each file's text through its function in `edits`. */
function read(edits = {}) {
  const files = Object.entries(asciiTexts()).map(([name, text]) => [
    name,
    { name: `${name}.asc`, bytes: Buffer.from(edits[name]?.(text) ?? text) },
  ]);
  return readDictionary(Object.fromEntries(files));
}
const swap = (from, to) => (text) => text.replace(from, () => to);
const addPath = (flag) => (text) =>
  `${text}90001100$90002002$90002001$90002000$Headache$b$c$d$Inv$$90001000$${flag}$\r\n`;

test('a distribution is read whole, including its secondary paths', () => {
  expect(read()).toEqual(INVENTED_DICTIONARY);
  const { paths } = read({ mdhier: addPath('N') });
  expect(paths.filter(({ ptName }) => ptName === 'Headache')).toMatchObject([
    { socCode: '90001000', primary: true },
    { socCode: '90002000', primary: false },
  ]);
});

test.each([
  ['Windows-1252', (text) => iconv.encode(text, 'windows-1252')],
  ['UTF-8 with LF and no last line break', (text) => text.replaceAll('\r', '').trimEnd()],
  ['UTF-8 with a byte-order mark', (text) => `\uFEFF${text}\r\n`],
  ['UTF-16', (text) => iconv.encode(text, 'utf-16')],
])('names stay as they are in %s', (_name, save) => {
  const name = '"Ménière’s" head';
  const { terms } = read({ llt: (text) => save(text.replace('Throbbing head', name)) });
  expect(terms).toEqual(INVENTED_DICTIONARY.terms.with(1, { ...INVENTED_DICTIONARY.terms[1], name }));
});

test('a translation is a separate version, and only a Western one may use a legacy code page', () => {
  expect(read({ meddra_release: swap('English', 'French') }).version).toBe('invented-1-French');
  const llt = (text) => iconv.encode(text.replace('Head pain', 'Боль'), 'windows-1251');
  expect(() => read({ meddra_release: swap('English', 'Russian'), llt })).toThrow(
    'llt.asc, line 3: it is not UTF-8.',
  );
});

test.each([
  [{ llt: swap('Head pain', 'Head$pain') }, 'llt.asc, line 3: it must have 11 fields, and has 12.'],
  [{ llt: (text) => text.slice(0, 15) }, 'llt.asc, line 1: it does not end with "$".'],
  [{ llt: swap('90001101', '9001101') }, 'llt.asc, line 2: llt_code must be 8 digits, not "9001101".'],
  [{ llt: swap('90001101', '90001100') }, 'llt.asc, line 2: the LLT 90001100 is on line 1 already.'],
  [{ llt: swap('pain$90001100', 'pain$90009999') }, 'llt.asc, line 3: the PT 90009999 is not in pt.asc.'],
  [{ llt: swap('$N$', '$no$') }, 'llt.asc, line 4: llt_currency must be Y or N, not "no".'],
  [{ llt: swap('Head pain', ' ') }, 'llt.asc, line 3: llt_name is empty.'],
  [{ llt: swap(/.*Swollen.*/, '') }, 'pt.asc, line 9: the PT 90004200 has no term in llt.asc.'],
  [{ pt: () => '\r\n' }, 'pt.asc is empty.'],
  [
    { pt: swap('Headache', 'Ache') },
    'mdhier.asc, line 1: the PT 90001100 is "Headache" here, and "Ache" in pt.asc.',
  ],
  [
    { pt: swap('90001000', '90002000') },
    'mdhier.asc, line 1: the PT 90001100 has the primary SOC 90001000 here',
  ],
  [{ mdhier: swap('90001100', '90009999') }, 'mdhier.asc, line 1: the PT 90009999 is not in pt.asc.'],
  [{ mdhier: swap('$Y$', '$N$') }, 'pt.asc, line 1: the PT 90001100 has no primary path in mdhier.asc.'],
  [{ mdhier: addPath('Y') }, 'mdhier.asc, line 10: a primary path of the PT 90001100 is on line 1 already.'],
  [{ meddra_release: swap('invented-1', 'a b') }, 'meddra_release.asc, line 1: "a b" is not a version'],
])('a bad file is refused with its line and cause (%#)', (edits, message) => {
  expect(() => read(edits)).toThrow(message);
});
