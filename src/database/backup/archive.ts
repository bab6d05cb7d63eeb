// The file format of a backup. docs/backups.md describes it, and every later release must read it.
import { createCipheriv, createDecipheriv, hash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';
import { OperatorError } from '../../errors.js';

export const FORMAT_VERSION = 1;

const MAGIC = Buffer.from('TRIALGATE BACKUP');
const CIPHER = 'aes-256-gcm';
const SALT_OFFSET = 20;
const PROOF_OFFSET = 52;
const CHECKSUM_OFFSET = 84;
const HEADER_BYTES = 116;
const KEY_BYTES = 32;
const TAG_BYTES = 16;
const FRAME_BYTES = 2 ** 20;
const SCRYPT = { N: 2 ** 15, r: 8, p: 1, maxmem: 2 ** 26 };

const damagedError = (): OperatorError => new OperatorError('The backup is damaged, or was altered.');
const truncatedError = (): OperatorError =>
  new OperatorError('The backup ends too soon: it was cut short, or is damaged.');
const checksumOf = (header: Buffer): Buffer => hash('sha256', header.subarray(0, CHECKSUM_OFFSET), 'buffer');

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/**
 * Each file has its own key, so the frame number is a safe nonce. A frame that is moved then fails
 * to decrypt.
 */
const nonceOf = (frame: number): Buffer => Buffer.concat([Buffer.alloc(8), uint32(frame)]);

async function deriveKey(secret: string, salt: Buffer): Promise<{ key: Buffer; proof: Buffer }> {
  const scryptAsync = promisify<string, Buffer, number, typeof SCRYPT, Buffer>(scrypt);
  const bytes = await scryptAsync(secret, salt, 2 * KEY_BYTES, SCRYPT);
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
    const salt = randomBytes(PROOF_OFFSET - SALT_OFFSET);
    const { key, proof } = await deriveKey(secret, salt);
    const fields = Buffer.concat([MAGIC, uint32(FORMAT_VERSION), salt, proof]);
    const header = Buffer.concat([fields, checksumOf(fields)]);
    await sink(header);
    return new ArchiveWriter(sink, header, key);
  }

  async section(source: AsyncIterable<Buffer> | Buffer[]): Promise<void> {
    let pending: Buffer[] = [];
    let size = 0;
    for await (const bytes of source) {
      pending.push(bytes);
      size += bytes.length;
      if (size < FRAME_BYTES) continue;
      let rest = Buffer.concat(pending);
      for (; rest.length >= FRAME_BYTES; rest = rest.subarray(FRAME_BYTES))
        await this.writeFrame(rest.subarray(0, FRAME_BYTES));
      pending = [rest];
      size = rest.length;
    }
    // The first frame that is not full ends the section.
    await this.writeFrame(Buffer.concat(pending));
  }

  private async writeFrame(plain: Buffer): Promise<void> {
    const compressed = await promisify(deflateRaw)(plain, { level: 3, chunkSize: FRAME_BYTES / 4 });
    const cipher = createCipheriv(CIPHER, this.key, nonceOf(this.frames++)).setAAD(this.header);
    const parts = [uint32(compressed.length), cipher.update(compressed), cipher.final(), cipher.getAuthTag()];
    await this.sink(Buffer.concat(parts));
  }
}

/** Reads `length` bytes, or fewer if the file ends first. */
async function readUpTo(file: FileHandle, length: number): Promise<Buffer> {
  const bytes = Buffer.alloc(length);
  for (let filled = 0; filled < length;) {
    const { bytesRead } = await file.read(bytes, filled, length - filled, null);
    if (bytesRead === 0) return bytes.subarray(0, filled);
    filled += bytesRead;
  }
  return bytes;
}

/** Reads a backup's sections. Each frame is authenticated before any of its bytes are returned. */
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
    if (header.length < HEADER_BYTES) throw truncatedError();
    const version = header.readUInt32BE(MAGIC.length);
    if (version > FORMAT_VERSION)
      throw new OperatorError(`The backup has format ${version}, which needs a newer Trialgate.`);
    // The checksum tells a damaged header from a wrong secret.
    if (!checksumOf(header).equals(header.subarray(CHECKSUM_OFFSET))) throw damagedError();
    for (const secret of secrets) {
      const { key, proof } = await deriveKey(secret, header.subarray(SALT_OFFSET, PROOF_OFFSET));
      if (timingSafeEqual(proof, header.subarray(PROOF_OFFSET, CHECKSUM_OFFSET)))
        return new ArchiveReader(file, header, key);
    }
    throw new OperatorError(
      'The secret does not open this backup. Set TRIALGATE_SECRET to the one in force when it was taken.',
    );
  }

  async *section(): AsyncGenerator<Buffer> {
    for (let more = true; more;) {
      const bytes = await this.readFrame();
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
    while ((await this.readFrame()).length === FRAME_BYTES);
  }

  async end(): Promise<void> {
    if ((await readUpTo(this.file, 1)).length > 0) throw damagedError();
  }

  private async readExactly(length: number): Promise<Buffer> {
    const bytes = await readUpTo(this.file, length);
    if (bytes.length < length) throw truncatedError();
    return bytes;
  }

  private async readFrame(): Promise<Buffer> {
    const length = (await this.readExactly(4)).readUInt32BE();
    if (length > 2 * FRAME_BYTES) throw damagedError();
    const encrypted = await this.readExactly(length + TAG_BYTES);
    const decipher = createDecipheriv(CIPHER, this.key, nonceOf(this.frames++), { authTagLength: TAG_BYTES });
    decipher.setAAD(this.header).setAuthTag(encrypted.subarray(length));
    try {
      const compressed = Buffer.concat([decipher.update(encrypted.subarray(0, length)), decipher.final()]);
      return await promisify(inflateRaw)(compressed, {
        maxOutputLength: FRAME_BYTES,
        chunkSize: FRAME_BYTES / 4,
      });
    } catch {
      throw damagedError();
    }
  }
}
