import iconv from 'iconv-lite';
import { encodingFromBom } from '../../util/byte-order-mark.js';

/** The bytes cannot be decoded. It is thrown after the valid text before them has been yielded. */
export class DecodingError extends Error {}

// The bytes of "<" in each encoding, for files without a byte-order mark. Longer signatures come before their prefixes.
const SIGNATURES: [hex: string, encoding: string][] = [
  ['3c000000', 'UTF-32LE'],
  ['0000003c', 'UTF-32BE'],
  ['3c00', 'UTF-16LE'],
  ['003c', 'UTF-16BE'],
];
const HEAD_BYTES = 1024;
const REPLACEMENT = '\uFFFD';

function detectEncoding(head: Buffer): string {
  const start = head.toString('hex', 0, 4);
  const marked = encodingFromBom(head) ?? SIGNATURES.find(([hex]) => start.startsWith(hex))?.[1];
  if (marked) return marked;
  if (/^(504b0304|1f8b)/.test(start))
    throw new DecodingError('This is an archive, not XML. Unpack it first.');
  const declaration = /^<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']/;
  const declared = declaration.exec(head.toString('latin1', 0, HEAD_BYTES))?.[1];
  // The declaration was readable as single bytes, so the file is not UTF-16 or UTF-32, whatever it declares.
  return declared === undefined || /^(utf|ucs)-?(8|16|32|2|4)/i.test(declared) ? 'UTF-8' : declared;
}

interface Decoder {
  encoding: string;
  /** Call without bytes at the end of the input. */
  decode(bytes?: Buffer): { text: string; valid: boolean };
}

function createDecoder(encoding: string): Decoder {
  // Windows programs declare ISO-8859-1 but write Windows-1252, whose "€" would otherwise be read as a control
  // character.
  const codec = /^(iso[-_]?8859-1|latin-?1)$/i.test(encoding) ? 'windows-1252' : encoding;
  if (!iconv.encodingExists(codec))
    throw new DecodingError(`The encoding "${encoding}" is unknown. Save the file as UTF-8.`);
  const decoder = iconv.getDecoder(codec);
  // iconv-lite replaces invalid bytes with U+FFFD, but a valid Unicode file may contain that character too.
  const strict = /^UTF-(8|16)/.test(encoding) ? new TextDecoder(encoding, { fatal: true }) : undefined;
  return {
    encoding,
    decode(bytes) {
      const text = (bytes ? decoder.write(bytes) : decoder.end()) ?? '';
      try {
        strict?.decode(bytes, { stream: bytes !== undefined });
        return { text, valid: strict !== undefined || !text.includes(REPLACEMENT) };
      } catch {
        return { text, valid: false };
      }
    },
  };
}

function* decodeChunk(decoder: Decoder, bytes?: Buffer): Generator<string> {
  const { text, valid } = decoder.decode(bytes);
  yield valid ? text : (text.split(REPLACEMENT, 1)[0] ?? '');
  if (!valid) {
    throw new DecodingError(
      `The text is not valid ${decoder.encoding}. Name the file's real encoding in its XML declaration.`,
    );
  }
}

/** Decodes by the byte-order mark, else by the declaration, else as UTF-8. No byte is ever replaced or dropped. */
export async function* decodeXml(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  let pending = Buffer.alloc(0);
  for await (const chunk of chunks) {
    pending = Buffer.concat([pending, chunk]);
    if (!decoder && pending.length < HEAD_BYTES) continue;
    yield* decodeChunk((decoder ??= createDecoder(detectEncoding(pending))), pending);
    pending = Buffer.alloc(0);
  }
  if (!decoder) yield* decodeChunk((decoder = createDecoder(detectEncoding(pending))), pending);
  yield* decodeChunk(decoder);
}
