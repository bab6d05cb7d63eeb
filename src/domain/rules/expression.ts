// Parses OpenClinica's rule expression language. Form logic uses XPath instead.
import { isDate } from '../../util/dates.js';
import { RuleError } from './model.js';

const COMPARISONS = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'ct'] as const;

/** Operators from the lowest precedence to the highest. As in OpenClinica, `and` and `or` have the same precedence. */
const PRECEDENCE_LEVELS = [['and', 'or'], COMPARISONS, ['+', '-'], ['*', '/']] as const;
export type Operator = (typeof PRECEDENCE_LEVELS)[number][number];

export type Expression =
  | { type: 'number' | 'date' | 'text' | 'reference'; text: string }
  | { type: 'today' }
  | { type: 'operation'; operator: Operator; left: Expression; right: Expression };

// This limit also bounds the recursion depth when an expression is parsed or evaluated.
const MAX_TOKENS = 1000;
const TOKEN = /"[^"]*"|\d{4}-\d\d-\d\d|[\p{L}\p{N}_.[\]]+|\S/gu;
const OPERATORS: readonly string[] = PRECEDENCE_LEVELS.flat();

const isCondition = (expression: Expression): boolean =>
  expression.type === 'operation' && ['and', 'or', ...COMPARISONS].includes(expression.operator);

class Parser {
  private readonly tokens: string[];
  private position = 0;

  constructor(private readonly text: string) {
    this.tokens = text.match(TOKEN) ?? [];
    if (this.tokens.length > MAX_TOKENS) throw this.syntaxError(`has more than ${MAX_TOKENS} parts`);
  }

  syntaxError(cause: string): RuleError {
    return new RuleError(`The expression ${cause}.`, this.text);
  }

  parse(): Expression {
    const expression = this.parseLevel(0);
    const extra = this.tokens[this.position];
    if (extra === undefined) return expression;
    throw this.syntaxError(`has "${extra}" where one of these belongs: ${OPERATORS.join(' ')}`);
  }

  private parseLevel(depth: number): Expression {
    const operators: readonly Operator[] | undefined = PRECEDENCE_LEVELS[depth];
    if (!operators) return this.parseOperand();
    let left = this.parseLevel(depth + 1);
    for (;;) {
      const operator = operators.find((each) => each === this.tokens[this.position]);
      if (!operator) return left;
      this.position++;
      const right = this.parseLevel(depth + 1);
      const isLogical = depth === 0;
      if (isCondition(left) !== isLogical || isCondition(right) !== isLogical)
        throw this.syntaxError(`needs a ${isLogical ? 'comparison' : 'value'} on each side of "${operator}"`);
      left = { type: 'operation', operator, left, right };
    }
  }

  private parseOperand(): Expression {
    const token = this.tokens[this.position++];
    if (token === undefined) throw this.syntaxError('ends where a value belongs');
    if (token === '(') {
      const inner = this.parseLevel(0);
      if (this.tokens[this.position++] !== ')') throw this.syntaxError('lacks a ")"');
      return inner;
    }
    if (token === '-')
      return {
        type: 'operation',
        operator: '-',
        left: { type: 'number', text: '0' },
        right: this.parseOperand(),
      };
    if (token === '"') throw this.syntaxError('has a quotation mark that is never closed');
    if (token.startsWith('"')) return { type: 'text', text: token.slice(1, -1) };
    if (token === '_CURRENT_DATE') return { type: 'today' };
    if (/^\d{4}-/.test(token)) {
      if (!isDate(token)) throw this.syntaxError(`has ${token}, which is no real date`);
      return { type: 'date', text: token };
    }
    if (/^(\d+(\.\d+)?|\.\d+)$/.test(token)) return { type: 'number', text: token };
    if (/^[\p{L}\p{N}_]/u.test(token) && !OPERATORS.includes(token))
      return { type: 'reference', text: token };
    throw this.syntaxError(`has "${token}" where a value belongs`);
  }
}

/**
 * Parses an expression, or throws a `RuleError`. A 'condition' must give true or false, and a 'value' must give
 * something that an action can write.
 */
export function parseExpression(text: string, expected: 'condition' | 'value'): Expression {
  const parser = new Parser(text);
  const expression = parser.parse();
  if (isCondition(expression) === (expected === 'condition')) return expression;
  throw parser.syntaxError(
    expected === 'condition' ? 'must compare something' : 'must give a value, not compare',
  );
}

export function referencesIn(expression: Expression): string[] {
  if (expression.type === 'operation') return [expression.left, expression.right].flatMap(referencesIn);
  return expression.type === 'reference' ? [expression.text] : [];
}
