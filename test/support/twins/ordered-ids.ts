import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { afterAll } from 'vitest';

/**
 * For this test file, new IDs rise in the order in which they are made. Lists break ties by ID, so with random IDs
 * the twins' order would differ by chance, and order could not be compared.
 */
export function orderedIdsForFile() {
  const { randomUUID } = crypto;
  let made = 0;
  crypto.randomUUID = () => (++made).toString(16).padStart(8, '0') + randomUUID().slice(8);
  syncBuiltinESMExports();
  afterAll(() => {
    crypto.randomUUID = randomUUID;
    syncBuiltinESMExports();
  });
}
