import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { afterAll } from 'vitest';

/**
 * Makes new IDs ascend in creation order, for the calling test file. Lists break ties by ID, so with random IDs the
 * twins' lists would be ordered differently by chance.
 */
export function orderedIdsForFile() {
  const { randomUUID } = crypto;
  let count = 0;
  crypto.randomUUID = () => (++count).toString(16).padStart(8, '0') + randomUUID().slice(8);
  syncBuiltinESMExports();
  afterAll(() => {
    crypto.randomUUID = randomUUID;
    syncBuiltinESMExports();
  });
}
