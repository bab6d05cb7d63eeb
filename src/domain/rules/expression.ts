// OpenClinica's expression language, which is not the XPath of form logic.
import { isDate } from '../../util/dates.js';
import { RuleFault } from './model.js';

const COMPARISONS = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'ct'] as const;

/** From the loosest to the tightest. As in OpenClinica, `and` binds no tighter than `or`. */
const LEVELS = [['and', 'or'], COMPARISONS, ['+', '-'], ['*', '/']] as const;
export type Operator = (typeof LEVELS)[number][number];

export type Expression =
  | { type: 'number' | 'date' | 'text' | 'reference'; text: string }
  | { type: 'today' }
  | { type: 'operation'; operator: Operator; left: Expression; right: Expression };

// This also bounds the depth of every recursion over an expression.
const MAX_TOKENS = 1000;
const TOKEN = /"[^"]*"|\d{4}-\d\d-\d\d|[\p{L}\p{N}_.[\]]+|\S/gu;
const OPERATORS: readonly string[] = LEVELS.flat();

const isCondition = (expression: Expression): boolean =>
  expression.type === 'operation' && ['and', 'or', ...COMPARISONS].includes(expression.operator);

class Parser {
  private readonly tokens: string[];
  private position = 0;

  constructor(private readonly text: string) {
    this.tokens = text.match(TOKEN) ?? [];
    if (this.tokens.length > MAX_TOKENS) throw this.fault(`has more than ${MAX_TOKENS} parts`);
  }

  fault(cause: string): RuleFault {
    return new RuleFault(`The expression ${cause}.`, this.text);
  }

  whole(): Expression {
    const expression = this.level(0);
    const extra = this.tokens[this.position];
    if (extra === undefined) return expression;
    throw this.fault(`has "${extra}" where one of these belongs: ${OPERATORS.join(' ')}`);
  }

  private level(depth: number): Expression {
    const operators: readonly Operator[] | undefined = LEVELS[depth];
    if (!operators) return this.operand();
    let left = this.level(depth + 1);
    for (;;) {
      const operator = operators.find((each) => each === this.tokens[this.position]);
      if (!operator) return left;
      this.position++;
      const right = this.level(depth + 1);
      const joins = depth === 0;
      if (isCondition(left) !== joins || isCondition(right) !== joins)
        throw this.fault(`needs a ${joins ? 'comparison' : 'value'} on each side of "${operator}"`);
      left = { type: 'operation', operator, left, right };
    }
  }

  private operand(): Expression {
    const token = this.tokens[this.position++];
    if (token === undefined) throw this.fault('ends where a value belongs');
    if (token === '(') {
      const inner = this.level(0);
      if (this.tokens[this.position++] !== ')') throw this.fault('lacks a ")"');
      return inner;
    }
    if (token === '-')
      return { type: 'operation', operator: '-', left: { type: 'number', text: '0' }, right: this.operand() };
    if (token === '"') throw this.fault('has a quotation mark that is never closed');
    if (token.startsWith('"')) return { type: 'text', text: token.slice(1, -1) };
    if (token === '_CURRENT_DATE') return { type: 'today' };
    if (/^\d{4}-/.test(token)) {
      if (!isDate(token)) throw this.fault(`has ${token}, which is no real date`);
      return { type: 'date', text: token };
    }
    if (/^(\d+(\.\d+)?|\.\d+)$/.test(token)) return { type: 'number', text: token };
    if (/^[\p{L}\p{N}_]/u.test(token) && !OPERATORS.includes(token))
      return { type: 'reference', text: token };
    throw this.fault(`has "${token}" where a value belongs`);
  }
}

/** A condition is true or false, as a rule's own expression must be. A value is what a rule inserts. */
export function parseExpression(text: string, wanted: 'condition' | 'value'): Expression {
  const parser = new Parser(text);
  const expression = parser.whole();
  if (isCondition(expression) === (wanted === 'condition')) return expression;
  throw parser.fault(wanted === 'condition' ? 'must compare something' : 'must give a value, not compare');
}

export function referencesIn(expression: Expression): string[] {
  if (expression.type === 'operation') return [expression.left, expression.right].flatMap(referencesIn);
  return expression.type === 'reference' ? [expression.text] : [];
}
