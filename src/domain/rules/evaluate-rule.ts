import type { Assignment, BoundRule, RuleStep } from './bind.js';
import { evaluateCondition, evaluateValue, type ExpressionInputs } from './evaluate.js';
import { RuleError } from './model.js';

/** A step that the rule's result calls for. */
export interface TriggeredStep {
  step: RuleStep;
  /** The value to insert, or the event's date. */
  value: string;
}

/** The result of evaluating a rule at one location in a casebook. */
export interface RuleEvaluation {
  /** Null if the result depends on an unanswered item, or the rule could not be evaluated. */
  result: boolean | null;
  triggeredSteps: TriggeredStep[];
  /** Why the rule could not be evaluated. */
  problem?: string;
}

export function evaluateRule(
  { condition }: BoundRule,
  { steps }: Assignment,
  inputs: ExpressionInputs,
): RuleEvaluation {
  try {
    const result = evaluateCondition(condition, inputs);
    const triggeredSteps = steps
      .filter(({ action }) => action.when === result)
      .map((step) => ({ step, value: step.value ? evaluateValue(step.value, inputs) : '' }));
    return { result, triggeredSteps };
  } catch (error) {
    if (!(error instanceof RuleError)) throw error;
    return { result: null, triggeredSteps: [], problem: `The rule cannot be evaluated. ${error.message}` };
  }
}
