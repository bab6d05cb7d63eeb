import { constants, crc32, deflateRawSync } from 'node:zlib';
import { Zip, type ZipInputFile } from 'fflate';
import { FormatLimitError } from './model.js';

export const ZIP_MEDIA_TYPE = 'application/zip';

// fflate does not support ZIP64, so the archive must stay under 4 GB.
const MAX_BYTES = 2 ** 32 - 2 ** 24;
const DEFLATE = 8;

export interface ZipEntry {
  path: string;
  content: AsyncIterable<string> | Iterable<string>;
}

/**
 * Streams a zip archive. Pulls each entry only after the previous one is written, and holds one chunk in memory at a
 * time.
 */
export async function* streamZip(
  entries: AsyncIterable<ZipEntry> | Iterable<ZipEntry>,
): AsyncGenerator<Buffer> {
  const ready: Uint8Array[] = [];
  let written = 0;
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    ready.push(bytes);
    written += bytes.length;
  });
  for await (const { path, content } of entries) {
    const file: ZipInputFile = { filename: path, size: 0, crc: 0, compression: DEFLATE };
    zip.add(file);
    for await (const text of content) {
      const bytes = Buffer.from(text);
      if (bytes.length === 0) continue;
      file.size += bytes.length;
      file.crc = crc32(bytes, file.crc);
      if (Math.max(file.size, written) > MAX_BYTES)
        throw new FormatLimitError('The extract would exceed 4 GB. Select fewer sites or forms.');
      // Compress each chunk with Node's zlib. A sync flush ends on a byte boundary, so the outputs can be concatenated.
      file.ondata?.(null, deflateRawSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH, level: 3 }), false);
      yield Buffer.concat(ready.splice(0));
    }
    file.ondata?.(null, deflateRawSync(''), true);
  }
  zip.end();
  yield Buffer.concat(ready);
}
