import type { Budget } from './budget.js';
import { FunctionCall, choiceItemName, FUNCTIONS } from './functions.js';
import {
  ExpressionError,
  type CasebookPath,
  type Comparison,
  type Expression,
  type Operator,
} from './syntax.js';
import {
  asBoolean,
  asNumber,
  asText,
  toEpochDays,
  toScalars,
  type ValueNode,
  type ExpressionValue,
} from './values.js';

/** The XPath context node: one row of an item or, inside a predicate, the candidate being tested. */
export interface ContextNode {
  /** The item or repeating group that "." refers to. */
  name: string;
  self: ValueNode;
}

/** The data that an expression can read. */
export interface ExpressionScope {
  /** The local date and time, without an offset. */
  now: string;
  /**
   * Returns the nodes of an item or repeating group. If `from` is in the item's repeating group, returns only the node
   * in its row.
   */
  nodes(name: string, from?: ContextNode): ValueNode[];
  nodeAt(name: string, row: number): ValueNode[];
  choiceLabel(name: string, code: string): string;
  casebook(path: CasebookPath): ValueNode[];
  /** In a choice filter, reads a column of the choice being tested. */
  column?: (name: string) => ValueNode[];
}

const ARITHMETIC: Partial<Record<Operator, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b,
};

const isPlainText = (value: ExpressionValue): boolean =>
  typeof value === 'string' && Number.isNaN(toEpochDays(value));

function compare(left: ExpressionValue, comparison: Comparison, right: ExpressionValue): boolean {
  if (comparison === '!=') return !compare(left, '=', right);
  if (comparison === '=' && (typeof left === 'boolean' || typeof right === 'boolean'))
    return asBoolean(left) === asBoolean(right);
  if (comparison === '=' && isPlainText(left) && isPlainText(right)) return left === right;
  const a = asNumber(left);
  const b = asNumber(right);
  return { '=': a === b, '<': a < b, '<=': a <= b, '>': a > b, '>=': a >= b }[comparison];
}

/** Returns the name of the item or repeating group that a selection reads. */
export function selectedName(selection: Expression): string {
  if (selection.kind === 'filter') return selectedName(selection.of);
  return selection.kind === 'item' ? selection.name : '';
}

class Evaluator {
  constructor(
    private readonly scope: ExpressionScope,
    private readonly origin: ContextNode,
    private readonly budget: Budget,
  ) {}

  evaluate(expression: Expression, focus: ContextNode): ExpressionValue {
    const value = this.evaluateUnmetered(expression, focus);
    const parts = toScalars(value);
    this.budget.spend(1 + parts.length);
    for (const part of parts) if (typeof part === 'string') this.budget.spendOnScan(part.length);
    return value;
  }

  private evaluateUnmetered(expression: Expression, focus: ContextNode): ExpressionValue {
    const { scope } = this;
    const from = 'outer' in expression && expression.outer ? this.origin : focus;
    switch (expression.kind) {
      case 'literal':
        return expression.value;
      case 'self':
        return [from.self];
      case 'row':
        return [{ text: '', row: from.self.row }];
      case 'item':
        return scope.nodes(expression.name, from);
      case 'bare':
        return scope.column && focus === this.origin
          ? scope.column(expression.name)
          : scope.nodes(expression.name, focus);
      case 'filter':
      case 'child':
        return this.select(expression);
      case 'casebook':
        return scope.casebook(expression.path);
      case 'negate':
        return -asNumber(this.evaluate(expression.of, focus));
      case 'binary':
        return this.evaluateBinary(expression, focus);
      case 'call':
        return this.evaluateCall(expression, focus);
    }
  }

  /** A selection covers every row, even from inside the repeating group. */
  private select(selection: Expression): ValueNode[] {
    const name = selectedName(selection);
    if (selection.kind === 'child')
      return this.select(selection.of).flatMap(({ row }) => this.scope.nodeAt(selection.name, row));
    if (selection.kind !== 'filter') return this.scope.nodes(name);
    return this.select(selection.of).filter((self) => {
      const result = this.evaluate(selection.predicate, { name, self });
      return typeof result === 'number' ? result === self.row : asBoolean(result);
    });
  }

  private evaluateBinary(
    { operator, left, right }: Expression & { kind: 'binary' },
    focus: ContextNode,
  ): ExpressionValue {
    const a = this.evaluate(left, focus);
    if (operator === 'or') return asBoolean(a) || asBoolean(this.evaluate(right, focus));
    if (operator === 'and') return asBoolean(a) && asBoolean(this.evaluate(right, focus));
    const b = this.evaluate(right, focus);
    const calculate = ARITHMETIC[operator];
    if (calculate) return calculate(asNumber(a), asNumber(b));
    const comparison = operator as Comparison;
    if (['=', '!='].includes(comparison) && (typeof a === 'boolean' || typeof b === 'boolean'))
      return compare(a, comparison, b);
    const others = toScalars(b);
    const length = others.reduce<number>((sum, other) => sum + asText(other).length, 0);
    return toScalars(a).some((one) => {
      this.budget.spend(others.length);
      this.budget.spendOnScan(others.length * asText(one).length + length);
      return others.some((other) => compare(one, comparison, other));
    });
  }

  private evaluateCall({ name, args }: Expression & { kind: 'call' }, focus: ContextNode): ExpressionValue {
    const value = (index: number): ExpressionValue => this.evaluate(args[index] ?? { kind: 'self' }, focus);
    if (name === 'if') return value(asBoolean(value(0)) ? 1 : 2);
    if (name === 'jr:choice-name') return this.scope.choiceLabel(choiceItemName(args[1]), asText(value(0)));
    if (name === 'indexed-repeat' && args[0])
      return this.scope.nodeAt(selectedName(args[0]), asNumber(value(2)));
    if (name === 'position') {
      const nodes = value(0);
      return Array.isArray(nodes) ? (nodes[0]?.row ?? NaN) : NaN;
    }
    const apply = FUNCTIONS.get(name)?.[2];
    if (!apply) throw new ExpressionError(`There is no function ${name}().`);
    const result = apply(
      new FunctionCall(
        args.map((_, index) => value(index)),
        [focus.self],
        this.scope.now,
        this.budget,
      ),
    );
    if (typeof result === 'string') this.budget.spendOnString(result.length);
    return result;
  }
}

/** Evaluates an expression. Throws an ExpressionError when the budget runs out. */
export const evaluate = (
  expression: Expression,
  scope: ExpressionScope,
  focus: ContextNode,
  budget: Budget,
): ExpressionValue => new Evaluator(scope, focus, budget).evaluate(expression, focus);
