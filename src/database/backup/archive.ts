// The container of a backup. docs/backups.md describes it, and every later release must read it.
import { createCipheriv, createDecipheriv, hash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';
import { OperatorError } from '../../errors.js';

export const FORMAT_VERSION = 1;

const MAGIC = Buffer.from('TRIALGATE BACKUP');
const CIPHER = 'aes-256-gcm';
const [SALT_AT, PROOF_AT, CHECKSUM_AT, HEADER_BYTES] = [20, 52, 84, 116];
const [KEY_BYTES, TAG_BYTES, FRAME_BYTES] = [32, 16, 2 ** 20];
const SCRYPT = { N: 2 ** 15, r: 8, p: 1, maxmem: 2 ** 26 };

const damaged = (): OperatorError => new OperatorError('The backup is damaged, or was altered.');
const cutShort = (): OperatorError =>
  new OperatorError('The backup ends too soon: it was cut short, or is damaged.');
const checksumOf = (header: Buffer): Buffer => hash('sha256', header.subarray(0, CHECKSUM_AT), 'buffer');

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** Each file has a key of its own, so a frame's number is its nonce. That also holds the frames in order. */
const nonceOf = (frame: number): Buffer => Buffer.concat([Buffer.alloc(8), uint32(frame)]);

async function derive(secret: string, salt: Buffer): Promise<{ key: Buffer; proof: Buffer }> {
  const stretch = promisify<string, Buffer, number, typeof SCRYPT, Buffer>(scrypt);
  const bytes = await stretch(secret, salt, 2 * KEY_BYTES, SCRYPT);
  return { key: bytes.subarray(0, KEY_BYTES), proof: bytes.subarray(KEY_BYTES) };
}

export type Sink = (bytes: Buffer) => Promise<void>;

/** Writes sections of any length, compressed and encrypted a frame at a time. */
export class ArchiveWriter {
  private frames = 0;

  private constructor(
    private readonly sink: Sink,
    private readonly header: Buffer,
    private readonly key: Buffer,
  ) {}

  static async start(sink: Sink, secret: string): Promise<ArchiveWriter> {
    const salt = randomBytes(PROOF_AT - SALT_AT);
    const { key, proof } = await derive(secret, salt);
    const fields = Buffer.concat([MAGIC, uint32(FORMAT_VERSION), salt, proof]);
    const header = Buffer.concat([fields, checksumOf(fields)]);
    await sink(header);
    return new ArchiveWriter(sink, header, key);
  }

  async section(source: AsyncIterable<Buffer> | Buffer[]): Promise<void> {
    let [waiting, size]: [Buffer[], number] = [[], 0];
    for await (const bytes of source) {
      waiting.push(bytes);
      size += bytes.length;
      if (size < FRAME_BYTES) continue;
      let rest = Buffer.concat(waiting);
      for (; rest.length >= FRAME_BYTES; rest = rest.subarray(FRAME_BYTES))
        await this.frame(rest.subarray(0, FRAME_BYTES));
      [waiting, size] = [[rest], rest.length];
    }
    // The first frame that is not full ends the section.
    await this.frame(Buffer.concat(waiting));
  }

  private async frame(plain: Buffer): Promise<void> {
    const packed = await promisify(deflateRaw)(plain, { level: 3, chunkSize: FRAME_BYTES / 4 });
    const cipher = createCipheriv(CIPHER, this.key, nonceOf(this.frames++)).setAAD(this.header);
    const parts = [uint32(packed.length), cipher.update(packed), cipher.final(), cipher.getAuthTag()];
    await this.sink(Buffer.concat(parts));
  }
}

/** Fewer bytes only at the end of the file. */
async function readUpTo(file: FileHandle, length: number): Promise<Buffer> {
  const bytes = Buffer.alloc(length);
  for (let filled = 0; filled < length;) {
    const { bytesRead } = await file.read(bytes, filled, length - filled, null);
    if (bytesRead === 0) return bytes.subarray(0, filled);
    filled += bytesRead;
  }
  return bytes;
}

/** Hands out no byte before it is authenticated. */
export class ArchiveReader {
  private frames = 0;

  private constructor(
    private readonly file: FileHandle,
    private readonly header: Buffer,
    private readonly key: Buffer,
  ) {}

  static async open(file: FileHandle, secrets: readonly string[]): Promise<ArchiveReader> {
    const header = await readUpTo(file, HEADER_BYTES);
    if (!header.subarray(0, MAGIC.length).equals(MAGIC))
      throw new OperatorError('The file is not a Trialgate backup.');
    if (header.length < HEADER_BYTES) throw cutShort();
    const version = header.readUInt32BE(MAGIC.length);
    if (version > FORMAT_VERSION)
      throw new OperatorError(`The backup has format ${version}, which needs a newer Trialgate.`);
    // The checksum tells a damaged header from a wrong secret.
    if (!checksumOf(header).equals(header.subarray(CHECKSUM_AT))) throw damaged();
    for (const secret of secrets) {
      const { key, proof } = await derive(secret, header.subarray(SALT_AT, PROOF_AT));
      if (timingSafeEqual(proof, header.subarray(PROOF_AT, CHECKSUM_AT)))
        return new ArchiveReader(file, header, key);
    }
    throw new OperatorError(
      'The secret does not open this backup. Set TRIALGATE_SECRET to the one in force when it was taken.',
    );
  }

  async *section(): AsyncGenerator<Buffer> {
    for (let more = true; more;) {
      const bytes = await this.frame();
      more = bytes.length === FRAME_BYTES;
      if (bytes.length > 0) yield bytes;
    }
  }

  async wholeSection(): Promise<Buffer> {
    const parts = [];
    for await (const bytes of this.section()) parts.push(bytes);
    return Buffer.concat(parts);
  }

  async skipSection(): Promise<void> {
    while ((await this.frame()).length === FRAME_BYTES);
  }

  async end(): Promise<void> {
    if ((await readUpTo(this.file, 1)).length > 0) throw damaged();
  }

  private async exactly(length: number): Promise<Buffer> {
    const bytes = await readUpTo(this.file, length);
    if (bytes.length < length) throw cutShort();
    return bytes;
  }

  private async frame(): Promise<Buffer> {
    const length = (await this.exactly(4)).readUInt32BE();
    if (length > 2 * FRAME_BYTES) throw damaged();
    const box = await this.exactly(length + TAG_BYTES);
    const decipher = createDecipheriv(CIPHER, this.key, nonceOf(this.frames++), { authTagLength: TAG_BYTES });
    decipher.setAAD(this.header).setAuthTag(box.subarray(length));
    try {
      const packed = Buffer.concat([decipher.update(box.subarray(0, length)), decipher.final()]);
      return await promisify(inflateRaw)(packed, {
        maxOutputLength: FRAME_BYTES,
        chunkSize: FRAME_BYTES / 4,
      });
    } catch {
      throw damaged();
    }
  }
}
