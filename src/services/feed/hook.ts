import type { TransactionHook } from '../core/hooks.js';
import type { Announcer } from './numbering.js';
import { recordChanges } from './record.js';

/** Puts a transaction's changes into the change feed. They get their positions after the commit. */
export const feedHook =
  (sequencer: Announcer): TransactionHook =>
  (tx) => ({
    onFlush(entries) {
      recordChanges(tx, entries);
    },
    afterCommit() {
      sequencer.committed();
    },
  });
