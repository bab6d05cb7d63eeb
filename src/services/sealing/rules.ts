import type { BoundRule } from '../../domain/rules/bind.js';
import { dataEffects } from '../../domain/rules/effects.js';
import { RuleError } from '../../domain/rules/model.js';
import type { Action } from '../../permissions/actions.js';
import type { Transaction } from '../core/transaction.js';
import { requireSealHolder } from './seals.js';

/**
 * Rules run with the system's permissions. So only a user who controls a sealed tag may add, replace, remove, restore
 * or run a rule that writes under the tag or mails its data. An invalid rule never runs, so it is skipped.
 */
export async function guardRules(
  tx: Transaction,
  action: Action,
  environmentId: string,
  rules: readonly (BoundRule | RuleError)[],
): Promise<void> {
  const effects = rules.flatMap((rule) => (rule instanceof RuleError ? [] : dataEffects(rule)));
  await requireSealHolder(tx, action, { environmentId }, [...new Set(effects.flatMap(({ tags }) => tags))]);
}
