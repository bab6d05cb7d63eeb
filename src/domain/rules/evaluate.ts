import { DAY_MS, isDate } from '../../util/dates.js';
import { numberText, rounded } from '../../util/numbers.js';
import type { DataType } from '../design/model.js';
import type { Expression, Operator } from './expression.js';
import { RuleFault } from './model.js';

/** An unanswered item is "". */
export interface Reading {
  text: string;
  dataType: DataType;
}

export interface Inputs {
  today: string;
  read(reference: string): Reading;
}

/** Null is "cannot be said": the result of calculating or ordering with something unanswered. */
type Value = Reading | boolean | null;

const isNumeric = ({ dataType }: Reading): boolean => dataType === 'INTEGER' || dataType === 'DECIMAL';
const numberOf = ({ text }: Reading): number =>
  /^[+-]?(\d+(\.\d*)?|\.\d+)$/.test(text) ? Number(text) : NaN;
const daysOf = ({ text }: Reading): number => (isDate(text) ? Date.parse(text) / DAY_MS : NaN);

function number(result: number): Reading {
  if (!Number.isFinite(result)) throw new RuleFault('It divides by zero, or its result is too large.');
  return { text: numberText(rounded(result)), dataType: 'DECIMAL' };
}

function date(days: number): Reading {
  const text = Number.isInteger(days) ? (new Date(days * DAY_MS).toJSON() as string | null) : null;
  if (text === null || !isDate(text.slice(0, 10))) throw new RuleFault('Its result is no real date.');
  return { text: text.slice(0, 10), dataType: 'DATE' };
}

function calculate(operator: '+' | '-' | '*' | '/', left: Reading, right: Reading): Reading {
  const [a, b, dayA, dayB] = [numberOf(left), numberOf(right), daysOf(left), daysOf(right)];
  const known = (...parts: number[]): boolean => !parts.some(Number.isNaN);
  if (known(a, b)) return number({ '+': a + b, '-': a - b, '*': a * b, '/': a / b }[operator]);
  if (operator === '+' && known(dayA, b)) return date(dayA + b);
  if (operator === '+' && known(a, dayB)) return date(a + dayB);
  if (operator === '-' && known(dayA, b)) return date(dayA - b);
  if (operator === '-' && known(dayA, dayB)) return number(Math.abs(dayA - dayB));
  throw new RuleFault(`"${operator}" met something that is neither a number nor a whole date.`);
}

function order(operator: 'gt' | 'gte' | 'lt' | 'lte', left: Reading, right: Reading): boolean {
  const gap = [numberOf, daysOf].map((of) => of(left) - of(right)).find((each) => !Number.isNaN(each));
  if (gap === undefined) throw new RuleFault(`"${operator}" needs two numbers or two whole dates.`);
  return { gt: gap > 0, gte: gap >= 0, lt: gap < 0, lte: gap <= 0 }[operator];
}

const equal = (left: Reading, right: Reading): boolean =>
  left.text === right.text || ((isNumeric(left) || isNumeric(right)) && numberOf(left) === numberOf(right));

function apply(operator: Exclude<Operator, 'and' | 'or'>, left: Reading, right: Reading): Value {
  if (operator === 'eq' || operator === 'ne') return equal(left, right) === (operator === 'eq');
  if (operator === 'ct') {
    // Otherwise the code 1 would be found in the code 12.
    return (left.dataType === 'SELECT_MULTIPLE' ? left.text.split(',') : left.text).includes(right.text);
  }
  if (left.text === '' || right.text === '') return null;
  if (operator === '+' || operator === '-' || operator === '*' || operator === '/')
    return calculate(operator, left, right);
  return order(operator, left, right);
}

const isReading = (value: Value): value is Reading => typeof value === 'object' && value !== null;

function evaluate(expression: Expression, inputs: Inputs): Value {
  if (expression.type === 'today') return { text: inputs.today, dataType: 'DATE' };
  if (expression.type !== 'operation') {
    const { type, text } = expression;
    return type === 'reference'
      ? inputs.read(text)
      : { text, dataType: type === 'number' ? 'DECIMAL' : 'TEXT' };
  }
  const { operator } = expression;
  const left = evaluate(expression.left, inputs);
  if (operator === 'and' || operator === 'or') {
    const decisive = operator === 'or';
    if (left === decisive) return decisive;
    const right = evaluate(expression.right, inputs);
    return right === decisive || left !== null ? right : null;
  }
  const right = evaluate(expression.right, inputs);
  return isReading(left) && isReading(right) ? apply(operator, left, right) : null;
}

/** Null if it depends on something unanswered. */
export function evaluateCondition(expression: Expression, inputs: Inputs): boolean | null {
  const value = evaluate(expression, inputs);
  return typeof value === 'boolean' ? value : null;
}

/** "" if it depends on something unanswered. */
export function evaluateValue(expression: Expression, inputs: Inputs): string {
  const value = evaluate(expression, inputs);
  return isReading(value) ? value.text : '';
}
