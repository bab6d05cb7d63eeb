import type { RuleEffectEntity } from '../../entities/rules.js';
import type { Action } from '../../permissions/actions.js';
import { REASON_TEXTS } from '../../permissions/explain.js';
import type { Resource } from '../../permissions/resource.js';
import type { Transaction } from '../core/transaction.js';

/** The result of taking one step of a rule. */
export interface ActionResult extends Partial<Pick<RuleEffectEntity, 'dataQueryId' | 'display'>> {
  done: boolean;
  /** The text for the rule's activity, which must not contain a clinical value. Omitted if nothing needed to change. */
  detail?: string;
}

export const skippedResult = (detail: string): ActionResult => ({ done: false, detail });

/**
 * Returns a skipped result if the action is denied. A rule needs no role, but locks and statuses block it as they
 * block a user.
 */
export function skipIfDenied(tx: Transaction, action: Action, resource: Resource): ActionResult | undefined {
  const { allowed, reason } = tx.access.decide(action, resource);
  return allowed ? undefined : skippedResult(`Refused: ${REASON_TEXTS[reason]}.`);
}
