import { createCipheriv, createDecipheriv, hash, randomBytes } from 'node:crypto';

export const KEY_BYTES = 32;

const CIPHER = 'aes-256-gcm';
const [IV_BYTES, TAG_BYTES] = [12, 16];
const [BLOCK_BYTES, DIGEST_BYTES, SCRATCH_BYTES] = [64, 32, 2 ** 14];

export function encrypt(key: Buffer, plain: Buffer, context: string): Buffer {
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv(CIPHER, key, iv).setAAD(Buffer.from(context));
  return Buffer.concat([iv, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
}

export function decrypt(key: Buffer, box: Buffer, context: string): Buffer {
  const decipher = createDecipheriv(CIPHER, key, box.subarray(0, IV_BYTES), { authTagLength: TAG_BYTES });
  decipher.setAAD(Buffer.from(context)).setAuthTag(box.subarray(-TAG_BYTES));
  return Buffer.concat([decipher.update(box.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]);
}

function padded(key: Buffer, pad: number, room: number): Buffer {
  const block = Buffer.alloc(BLOCK_BYTES + room, pad);
  key.forEach((byte, index) => (block[index] = byte ^ pad));
  return block;
}

/**
 * HMAC-SHA-256 (RFC 2104) in base64url, for a key of up to 64 bytes. An import computes millions, and two one-shot
 * hashes over padding that is kept take half the time of `createHmac`.
 */
export function hmacWith(key: Buffer): (text: string) => string {
  const [scratch, outer] = [padded(key, 0x36, SCRATCH_BYTES), padded(key, 0x5c, DIGEST_BYTES)];
  return (text) => {
    // A UTF-16 unit takes at most three bytes in UTF-8.
    const inner = text.length * 3 <= SCRATCH_BYTES ? scratch : padded(key, 0x36, Buffer.byteLength(text));
    const end = BLOCK_BYTES + inner.write(text, BLOCK_BYTES);
    outer.write(hash('sha256', inner.subarray(0, end), 'binary'), BLOCK_BYTES, 'binary');
    return hash('sha256', outer, 'base64url');
  };
}
