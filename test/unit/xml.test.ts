import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { readXml } from '../../src/formats/xml/read.js';
import { node, serialize } from '../../src/formats/xml/write.js';
import { textProblem } from '../../src/util/text.js';

async function read(content, options = {}, size = 65_536) {
  const bytes = Buffer.from(content);
  function* open() {
    for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
  }
  const elements = [];
  for await (const element of readXml({ name: 'f.xml', open }, { root: 'a', ...options }))
    elements.push(element);
  return elements;
}

const declared = (encoding, body) => `<?xml version="1.0" encoding="${encoding}"?>\n${body}`;
// Pushes the content past the bytes that are buffered to detect the encoding.
const PADDING = `<!--${' '.repeat(1100)}-->`;

describe('encodings', () => {
  test.each([
    ['UTF-8', 'utf8', false, '37 °C 日本語 🙂 \uFFFD'],
    ['UTF-8', 'utf8', true, '37 °C'],
    ['ISO-8859-1', 'utf8', true, 'the mark wins: °'],
    ['UTF-16', 'utf16le', true, '日本語 🙂'],
    ['UTF-16', 'utf16be', true, '日本語 🙂'],
    ['UTF-16', 'utf16be', false, '日本語'],
    ['UTF-16', 'utf8', false, 'saved again as UTF-8: °'],
    ['UTF-32', 'utf32le', true, '日本語 🙂'],
    ['ISO-8859-1', 'win1252', false, '37 °C, 5 €'],
    ['windows-1251', 'win1251', false, 'уд/мин'],
    ['Shift_JIS', 'shiftjis', false, '日本語'],
  ])('declared %s, written as %s, mark %s', async (name, codec, addBOM, text) => {
    const bytes = iconv.encode(declared(name, `${PADDING}<a>${text}</a>`), codec, { addBOM });
    for (const size of [1, 65_536]) expect((await read(bytes, {}, size))[0].text).toBe(text);
  });

  test.each(['UTF-8', 'US-ASCII'])('bytes that are not %s are refused at their line', async (name) => {
    const bytes = Buffer.from(declared(name, '<a>\n<b/>\n37 °C</a>'), 'latin1');
    await expect(read(bytes)).rejects.toThrow(`f.xml, line 4: The text is not valid ${name}.`);
  });
});

test.each([
  ['an empty file', '', /line 1: .*must contain a root element/],
  ['an archive', 'PK\x03\x04', /archive/],
  ['an unknown encoding', declared('EBCDIC-9', '<a/>'), /"EBCDIC-9" is unknown/],
  ['another root', '\n<html/>', /line 2: The root element must be a, but is html/],
  ['a file cut short', '<a>\n<b>\n<c/>', /line 3: b is never closed/],
  ['crossed tags', '<a>\n<b></a>', /line 2: This is not well-formed XML/],
  ['a bare ampersand', '<a>\n<b v="x & y"/>\n\n<b v="&amp;"/></a>', /line 2: .*"&"/],
  ['an entity of its own', '\n<!DOCTYPE a [\n<!ENTITY e "x">\n]><a>&e;</a>', /line 2: The file has a DTD/],
  ['an entity from a DTD elsewhere', '<!DOCTYPE a SYSTEM "a.dtd"><a>&e;</a>', /undefined entity/],
  ['a control code of XML 1.1', '<?xml version="1.1"?><a>&#1;</a>', /line 1/],
  ['endless nesting', '<a>'.repeat(200), /nested more than/],
])('refuses %s', async (_name, content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('ignores a DOCTYPE that only names a DTD', async () => {
  expect((await read('<!DOCTYPE a SYSTEM "a.dtd"><a><![CDATA[<&>]]></a>'))[0].text).toBe('<&>');
});

test('yields records with their line numbers, and keeps them out of the tree', async () => {
  const [first, second, root] = await read('<a>\r\n<r\r\n n="1"/>\r\n<b><r n="2"/></b></a>', { record: 'r' });
  expect([first.line, second.line, second.parent.name]).toEqual([2, 4, 'b']);
  expect(root.children).toMatchObject([{ name: 'b', children: [] }]);
});

test('names elements by namespace, not by the prefix that a file chose', async () => {
  const [root] = await read('<x:a xmlns:x="urn:main" xmlns:v="urn:other" v:n="1" n="2"/>', {
    prefixOf: (namespace) => (namespace === 'urn:main' ? '' : undefined),
  });
  expect(Object.fromEntries(root.attributes)).toEqual({ '{urn:other}n': '1', n: '2' });
});

test('any text that can be stored is read back as it was written', async () => {
  const unit = fc.oneof(
    fc.constantFrom(...'\t\n\r <>&"\'\u0085\u2028', ']]>'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const storable = fc.string({ unit }).filter((text) => textProblem(text) === undefined);
  const property = fc.asyncProperty(storable, async (text) => {
    const [root] = await read(serialize(node('a', { v: text }, text)));
    expect([root.attributes.get('v'), root.text]).toEqual([text, text]);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
