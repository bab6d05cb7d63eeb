import type { TransactionHook } from '../core/hooks.js';
import { runTriggeredRules } from './run.js';
import { collectTriggers, type Trigger } from './triggers.js';

/** Runs the rules that a transaction's changes trigger, as its last step. No service has to call them. */
export const rulesHook: TransactionHook = (tx) => {
  const triggers: Trigger[][] = [];
  return {
    async onFlush(entries) {
      // `tx.actor` is set while a rule is acting, and `runRules` handles the triggers from those changes itself.
      if (!tx.actor) triggers.push(await collectTriggers(tx, entries));
    },
    afterWork: () => runTriggeredRules(tx, triggers.splice(0).flat()),
  };
};
