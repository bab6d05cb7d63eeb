import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createHmacFunction } from '../../src/identity/ciphers.js';

test("hmacWith matches Node's HMAC for any sequence of texts", () => {
  const unit = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
  // The long texts are just below and above the size of the reused buffer.
  const long = fc.tuple(unit, fc.constantFrom(5461, 5462, 20_000)).map(([text, count]) => text.repeat(count));
  const texts = fc.array(fc.oneof(fc.string({ unit }), fc.string({ unit: 'grapheme' }), long));
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 32, maxLength: 32 }), texts, (key, each) => {
      expect(each.map(createHmacFunction(Buffer.from(key)))).toEqual(
        each.map((text) => createHmac('sha256', key).update(text).digest('base64url')),
      );
    }),
    { seed: 1 },
  );
});
