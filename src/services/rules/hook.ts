import type { TransactionHook } from '../core/hooks.js';
import { followWithRules } from './run.js';
import { triggersForRules, type Trigger } from './triggers.js';

/** Runs the rules that a transaction's changes trigger, as its last step. No service has to call them. */
export const rulesHook: TransactionHook = (tx) => {
  const triggers: Trigger[][] = [];
  return {
    async onFlush(entries) {
      // `runRules` follows up the changes that a rule makes.
      if (!tx.actor) triggers.push(await triggersForRules(tx, entries));
    },
    afterWork: () => followWithRules(tx, triggers.splice(0).flat()),
  };
};
