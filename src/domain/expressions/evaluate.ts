import type { Budget } from './budget.js';
import { Call, choiceSource, FUNCTIONS } from './functions.js';
import {
  ExpressionFault,
  type CasebookPath,
  type Comparison,
  type Expression,
  type Operator,
} from './syntax.js';
import { asBoolean, asNumber, asText, daysOf, members, type Node, type Value } from './values.js';

/** The XPath context node: one row of an item or, inside a predicate, the candidate being tested. */
export interface Focus {
  /** The item or repeating group that "." refers to. */
  name: string;
  self: Node;
}

/** The data that an expression can read. */
export interface Scope {
  /** The local date and time, without an offset. */
  now: string;
  /**
   * Returns the nodes of an item or repeating group. If `from` is in the item's repeating group, returns only the node
   * in its row.
   */
  nodes(name: string, from?: Focus): Node[];
  nodeAt(name: string, row: number): Node[];
  choiceLabel(name: string, code: string): string;
  casebook(path: CasebookPath): Node[];
  /** In a choice filter, reads a column of the choice being tested. */
  column?: (name: string) => Node[];
}

const ARITHMETIC: Partial<Record<Operator, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b,
};

const isPlainText = (value: Value): boolean => typeof value === 'string' && Number.isNaN(daysOf(value));

function holds(left: Value, comparison: Comparison, right: Value): boolean {
  if (comparison === '!=') return !holds(left, '=', right);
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

class Evaluation {
  constructor(
    private readonly scope: Scope,
    private readonly origin: Focus,
    private readonly budget: Budget,
  ) {}

  of(expression: Expression, focus: Focus): Value {
    const value = this.unmetered(expression, focus);
    const parts = members(value);
    this.budget.spend(1 + parts.length);
    for (const part of parts) if (typeof part === 'string') this.budget.scan(part.length);
    return value;
  }

  private unmetered(expression: Expression, focus: Focus): Value {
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
        return -asNumber(this.of(expression.of, focus));
      case 'binary':
        return this.binary(expression, focus);
      case 'call':
        return this.call(expression, focus);
    }
  }

  /** A selection covers every row, even from inside the repeating group. */
  private select(selection: Expression): Node[] {
    const name = selectedName(selection);
    if (selection.kind === 'child')
      return this.select(selection.of).flatMap(({ row }) => this.scope.nodeAt(selection.name, row));
    if (selection.kind !== 'filter') return this.scope.nodes(name);
    return this.select(selection.of).filter((self) => {
      const result = this.of(selection.predicate, { name, self });
      return typeof result === 'number' ? result === self.row : asBoolean(result);
    });
  }

  private binary({ operator, left, right }: Expression & { kind: 'binary' }, focus: Focus): Value {
    const a = this.of(left, focus);
    if (operator === 'or') return asBoolean(a) || asBoolean(this.of(right, focus));
    if (operator === 'and') return asBoolean(a) && asBoolean(this.of(right, focus));
    const b = this.of(right, focus);
    const calculate = ARITHMETIC[operator];
    if (calculate) return calculate(asNumber(a), asNumber(b));
    const comparison = operator as Comparison;
    if (['=', '!='].includes(comparison) && (typeof a === 'boolean' || typeof b === 'boolean'))
      return holds(a, comparison, b);
    const others = members(b);
    const length = others.reduce<number>((sum, other) => sum + asText(other).length, 0);
    return members(a).some((one) => {
      this.budget.spend(others.length);
      this.budget.scan(others.length * asText(one).length + length);
      return others.some((other) => holds(one, comparison, other));
    });
  }

  private call({ name, args }: Expression & { kind: 'call' }, focus: Focus): Value {
    const value = (index: number): Value => this.of(args[index] ?? { kind: 'self' }, focus);
    if (name === 'if') return value(asBoolean(value(0)) ? 1 : 2);
    if (name === 'jr:choice-name') return this.scope.choiceLabel(choiceSource(args[1]), asText(value(0)));
    if (name === 'indexed-repeat' && args[0])
      return this.scope.nodeAt(selectedName(args[0]), asNumber(value(2)));
    if (name === 'position') {
      const nodes = value(0);
      return Array.isArray(nodes) ? (nodes[0]?.row ?? NaN) : NaN;
    }
    const apply = FUNCTIONS.get(name)?.[2];
    if (!apply) throw new ExpressionFault(`There is no function ${name}().`);
    const result = apply(
      new Call(
        args.map((_, index) => value(index)),
        [focus.self],
        this.scope.now,
        this.budget,
      ),
    );
    if (typeof result === 'string') this.budget.build(result.length);
    return result;
  }
}

/** Evaluates an expression. Throws an ExpressionError when the budget runs out. */
export const evaluate = (expression: Expression, scope: Scope, focus: Focus, budget: Budget): Value =>
  new Evaluation(scope, focus, budget).of(expression, focus);
