import type { RuleEffectEntity } from '../../entities/rules.js';
import type { Action } from '../../permissions/actions.js';
import { REASON_TEXTS } from '../../permissions/explain.js';
import type { Resource } from '../../permissions/resource.js';
import type { Transaction } from '../core/transaction.js';

/** What came of a step. */
export interface Outcome extends Partial<Pick<RuleEffectEntity, 'dataQueryId' | 'display'>> {
  done: boolean;
  /** For the rule's activity, and so without any clinical value. Left out if all was as the rule wants it. */
  detail?: string;
}

export const skipped = (detail: string): Outcome => ({ done: false, detail });

/** A rule needs no role, but a lock or a status stops it as it stops a user. */
export function blocked(tx: Transaction, action: Action, resource: Resource): Outcome | undefined {
  const { allowed, reason } = tx.access.decide(action, resource);
  return allowed ? undefined : skipped(`Refused: ${REASON_TEXTS[reason]}.`);
}
