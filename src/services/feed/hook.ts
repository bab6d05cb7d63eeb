import type { TransactionHook } from '../core/hooks.js';
import type { ChangeSequencer } from './numbering.js';
import { recordChanges } from './record.js';

/** Puts a transaction's changes into the change feed. They get their positions after the commit. */
export const feedHook =
  (sequencer: ChangeSequencer): TransactionHook =>
  (tx) => ({
    onFlush(entries) {
      recordChanges(tx, entries);
    },
    afterCommit() {
      sequencer.committed();
    },
  });
