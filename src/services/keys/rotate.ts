import { OPERATOR } from '../../permissions/principal.js';
import type { Runtime } from '../core/runtime.js';
import { transact } from '../core/transaction.js';

/** How often a process looks for new keys. */
export const KEY_REFRESH_MS = 5000;

/** Several of those, so that every process can read what a key makes before any uses it. */
export const KEY_DELAY_SECONDS = 30;

/** Adds keys for what is written from now on. The earlier ones stay, for what they sealed and signed. */
export function rotateKeys(runtime: Runtime): Promise<{ ids: number[]; usedFrom: Date }> {
  return transact({ runtime, principal: OPERATOR }, async (tx) => {
    const added = await runtime.keys.store.add(tx, KEY_DELAY_SECONDS);
    tx.audit({ type: 'KEYS_ROTATED', newValue: added.ids.join(', ') });
    return added;
  });
}

/** Puts the keys under another secret, and changes nothing else. False if they were under it already. */
export function rewrapKeys(runtime: Runtime, secret: string): Promise<boolean> {
  return transact({ runtime, principal: OPERATOR }, async (tx) => {
    const changed = await runtime.keys.store.rewrap(tx, secret);
    if (changed) tx.audit({ type: 'KEYS_REWRAPPED' });
    return changed;
  });
}
