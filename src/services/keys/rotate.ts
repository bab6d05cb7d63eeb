import { OPERATOR } from '../../permissions/principal.js';
import type { Runtime } from '../core/runtime.js';
import { transact } from '../core/transaction.js';

/** How often a process looks for new keys. */
export const KEY_REFRESH_MS = 5000;

/** The delay before a new key is used. It spans several refreshes, so that every process has loaded the key by then. */
export const KEY_DELAY_SECONDS = 30;

/** Adds keys for future writes. The earlier keys are kept, to decrypt and verify existing data. */
export function rotateKeys(runtime: Runtime): Promise<{ ids: number[]; usedFrom: Date }> {
  return transact({ runtime, principal: OPERATOR }, async (tx) => {
    const added = await runtime.keys.store.add(tx, KEY_DELAY_SECONDS);
    tx.audit({ type: 'KEYS_ROTATED', newValue: added.ids.join(', ') });
    return added;
  });
}

/** Wraps the keys under another secret, without re-encrypting any data. Returns false if they were under it already. */
export function rewrapKeys(runtime: Runtime, secret: string): Promise<boolean> {
  return transact({ runtime, principal: OPERATOR }, async (tx) => {
    const changed = await runtime.keys.store.rewrap(tx, secret);
    if (changed) tx.audit({ type: 'KEYS_REWRAPPED' });
    return changed;
  });
}
