import { createCipheriv, createDecipheriv, hash, randomBytes } from 'node:crypto';

export const KEY_BYTES = 32;

const CIPHER = 'aes-256-gcm';
const IV_BYTES = 12;
const TAG_BYTES = 16;
const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
const SCRATCH_BYTES = 2 ** 14;

/** Returns the IV, ciphertext and tag in one buffer. Decryption fails unless it is given the same `context`. */
export function encrypt(key: Buffer, plaintext: Buffer, context: string): Buffer {
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv(CIPHER, key, iv).setAAD(Buffer.from(context));
  return Buffer.concat([iv, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

export function decrypt(key: Buffer, encrypted: Buffer, context: string): Buffer {
  const decipher = createDecipheriv(CIPHER, key, encrypted.subarray(0, IV_BYTES), {
    authTagLength: TAG_BYTES,
  });
  decipher.setAAD(Buffer.from(context)).setAuthTag(encrypted.subarray(-TAG_BYTES));
  return Buffer.concat([decipher.update(encrypted.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]);
}

/** Returns HMAC's key block (the key XOR `pad`), followed by `extraBytes` of space for the message. */
function padKey(key: Buffer, pad: number, extraBytes: number): Buffer {
  const block = Buffer.alloc(BLOCK_BYTES + extraBytes, pad);
  key.forEach((byte, index) => (block[index] = byte ^ pad));
  return block;
}

/**
 * Returns a function that computes HMAC-SHA-256 (RFC 2104) in base64url, for a key of up to 64 bytes. An import
 * computes millions, and two one-shot hashes over reused key blocks take half the time of `createHmac`.
 */
export function createHmacFunction(key: Buffer): (text: string) => string {
  const scratch = padKey(key, 0x36, SCRATCH_BYTES);
  const outer = padKey(key, 0x5c, DIGEST_BYTES);
  return (text) => {
    // A UTF-16 unit takes at most three bytes in UTF-8.
    const inner = text.length * 3 <= SCRATCH_BYTES ? scratch : padKey(key, 0x36, Buffer.byteLength(text));
    const end = BLOCK_BYTES + inner.write(text, BLOCK_BYTES);
    outer.write(hash('sha256', inner.subarray(0, end), 'binary'), BLOCK_BYTES, 'binary');
    return hash('sha256', outer, 'base64url');
  };
}
