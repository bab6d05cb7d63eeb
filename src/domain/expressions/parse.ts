import { MAX_TEXT_LENGTH } from '../../util/text.js';
import { readCasebookPath } from './casebook-path.js';
import { validateCall, isFunction } from './functions.js';
import { ExpressionError, type Expression, type Operator } from './syntax.js';
import { TokenStream } from './tokens.js';

const MAX_DEPTH = 64;
const MAX_OPERATORS = 500;

/** Binary operators, from the lowest precedence to the highest. */
const PRECEDENCE_LEVELS: Operator[][] = [
  ['or'],
  ['and'],
  ['=', '!='],
  ['<', '<=', '>', '>='],
  ['+', '-'],
  ['*', 'div', 'mod'],
];

class Parser {
  private depth = 0;
  private operators = 0;

  constructor(private readonly tokens: TokenStream) {}

  expression(): Expression {
    if (++this.depth > MAX_DEPTH) throw new ExpressionError(`It is nested more than ${MAX_DEPTH} deep.`);
    const expression = this.binary(0);
    this.depth--;
    return expression;
  }

  /** Limits the number of operators, because a chain of them makes a tree as deep as the chain is long. */
  private countOperator(expression: Expression): Expression {
    if (++this.operators > MAX_OPERATORS)
      throw new ExpressionError(`It has more than ${MAX_OPERATORS} operators.`);
    return expression;
  }

  private binary(level: number): Expression {
    const operators = PRECEDENCE_LEVELS[level];
    if (!operators) return this.unary();
    let left = this.binary(level + 1);
    for (let operator; (operator = this.tokens.accept(...operators));)
      left = this.countOperator({ kind: 'binary', operator, left, right: this.binary(level + 1) });
    return left;
  }

  private unary(): Expression {
    let signs = 0;
    while (this.tokens.accept('-')) signs++;
    let operand = this.primary();
    for (; signs > 0; signs--) operand = this.countOperator({ kind: 'negate', of: operand });
    return operand;
  }

  private primary(): Expression {
    const { tokens } = this;
    const text = tokens.take('string');
    if (text !== undefined) return { kind: 'literal', value: text };
    const digits = tokens.take('number');
    if (digits !== undefined) return { kind: 'literal', value: Number(digits) };
    if (tokens.accept('(')) {
      const inner = this.expression();
      tokens.expect(')');
      return inner;
    }
    const reference = tokens.take('reference');
    if (reference !== undefined) return this.selection({ kind: 'item', name: reference });
    const first = tokens.accept('.', '..', '/');
    if (first) return this.path(first, { outer: false });
    const name = tokens.take('name');
    if (name === undefined) throw tokens.unexpected('a value');
    return tokens.accept('(') ? this.call(name) : { kind: 'bare', name };
  }

  /** Names are unique in a form, so only a path's last step matters. */
  private path(first: string, { outer }: { outer: boolean }): Expression {
    const step = (): string => this.tokens.accept('.', '..') ?? this.tokens.name();
    const steps = [first === '/' ? step() : first];
    while (this.tokens.accept('/')) steps.push(step());
    const [last, ...above] = steps.filter((each) => each !== '.').reverse();
    if (last === undefined) return { kind: 'self', outer };
    if (last !== '..') return this.selection({ kind: 'item', name: last, outer });
    if (above.some((each) => each !== '..')) throw new ExpressionError('A path cannot end in "..".');
    return { kind: 'row', outer };
  }

  private selection(item: Expression): Expression {
    let operand = item;
    while (this.tokens.accept('[')) {
      operand = this.countOperator({ kind: 'filter', of: operand, predicate: this.expression() });
      this.tokens.expect(']');
    }
    let name: string | undefined;
    while (this.tokens.accept('/')) name = this.tokens.name();
    return name === undefined ? operand : { kind: 'child', of: operand, name };
  }

  private call(name: string): Expression {
    const args: Expression[] = [];
    if (!this.tokens.accept(')')) {
      do args.push(this.expression());
      while (this.tokens.accept(','));
      this.tokens.expect(')');
    }
    if (name === 'current' && args.length === 0) return this.path('.', { outer: true });
    if (name === 'instance') {
      if (args[0]?.kind === 'literal' && args[0].value === 'clinicaldata')
        return { kind: 'casebook', path: readCasebookPath(this.tokens) };
      throw new ExpressionError("The only instance that can be read is 'clinicaldata'.");
    }
    validateCall(name, args);
    return { kind: 'call', name, args };
  }
}

/** Throws an ExpressionError for bad syntax, an unknown function or a wrong number of arguments. */
export function parseExpression(source: string): Expression {
  if (source.length > MAX_TEXT_LENGTH)
    throw new ExpressionError(`It is longer than ${MAX_TEXT_LENGTH} characters.`);
  const tokens = new TokenStream(source);
  const expression = new Parser(tokens).expression();
  if (tokens.peek()) throw tokens.unexpected('an operator');
  return expression;
}

/** Whether an XLSForm `default` is an expression, and not a literal such as 2026-01-31 or "None (ever)". */
export function isDynamicDefault(source: string): boolean {
  const calls = [...source.matchAll(/(?<![\w:-])([\w:-]+)\(/g)];
  return (
    source.includes('${') ||
    /^('[^']*'|"[^"]*")$/.test(source) ||
    calls.some(([, name = '']) => isFunction(name) || name === 'instance')
  );
}
