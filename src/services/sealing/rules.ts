import type { BoundRule } from '../../domain/rules/bind.js';
import { dataEffects } from '../../domain/rules/effects.js';
import { RuleFault } from '../../domain/rules/model.js';
import type { Action } from '../../permissions/actions.js';
import type { Transaction } from '../core/transaction.js';
import { requireSealHolder } from './seals.js';

/**
 * Rules act with the system's rights. So one that writes under a sealed tag, or mails what it reads there, is added,
 * replaced, removed, restored and run only by those who control the tag. A rule with a fault does nothing.
 */
export async function guardRules(
  tx: Transaction,
  action: Action,
  environmentId: string,
  rules: readonly (BoundRule | RuleFault)[],
): Promise<void> {
  const effects = rules.flatMap((rule) => (rule instanceof RuleFault ? [] : dataEffects(rule)));
  await requireSealHolder(tx, action, { environmentId }, [...new Set(effects.flatMap(({ tags }) => tags))]);
}
