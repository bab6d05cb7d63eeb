import type { Assignment, BoundRule, Step } from './bind.js';
import { evaluateCondition, evaluateValue, type Inputs } from './evaluate.js';
import { RuleFault } from './model.js';

export interface Call {
  step: Step;
  /** What to insert, or the event's date. */
  value: string;
}

/** What a rule makes of its inputs at one place. */
export interface Verdict {
  /** Null if it depends on something unanswered, or has a fault. */
  result: boolean | null;
  calls: Call[];
  fault?: string;
}

export function judge({ condition }: BoundRule, { steps }: Assignment, inputs: Inputs): Verdict {
  try {
    const result = evaluateCondition(condition, inputs);
    const calls = steps
      .filter(({ action }) => action.when === result)
      .map((step) => ({ step, value: step.value ? evaluateValue(step.value, inputs) : '' }));
    return { result, calls };
  } catch (error) {
    if (!(error instanceof RuleFault)) throw error;
    return { result: null, calls: [], fault: `The rule cannot be evaluated. ${error.message}` };
  }
}
