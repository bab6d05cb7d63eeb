import { DAY_MS, isDate } from '../../util/dates.js';
import { toPlainDecimal, roundTo15Digits } from '../../util/numbers.js';
import type { DataType } from '../design/model.js';
import type { Expression, Operator } from './expression.js';
import { RuleError } from './model.js';

/** A value as text, with its data type. An unanswered item has the text "". */
export interface TypedText {
  text: string;
  dataType: DataType;
}

export interface ExpressionInputs {
  today: string;
  read(reference: string): TypedText;
}

/** Null means unknown. Arithmetic or an ordering comparison with an unanswered item gives it. */
type Value = TypedText | boolean | null;

const isNumeric = ({ dataType }: TypedText): boolean => dataType === 'INTEGER' || dataType === 'DECIMAL';
const toNumber = ({ text }: TypedText): number =>
  /^[+-]?(\d+(\.\d*)?|\.\d+)$/.test(text) ? Number(text) : NaN;
const toEpochDays = ({ text }: TypedText): number => (isDate(text) ? Date.parse(text) / DAY_MS : NaN);

function numberResult(result: number): TypedText {
  if (!Number.isFinite(result)) throw new RuleError('It divides by zero, or its result is too large.');
  return { text: toPlainDecimal(roundTo15Digits(result)), dataType: 'DECIMAL' };
}

function dateResult(days: number): TypedText {
  const text = Number.isInteger(days) ? (new Date(days * DAY_MS).toJSON() as string | null) : null;
  if (text === null || !isDate(text.slice(0, 10))) throw new RuleError('Its result is no real date.');
  return { text: text.slice(0, 10), dataType: 'DATE' };
}

function calculate(operator: '+' | '-' | '*' | '/', left: TypedText, right: TypedText): TypedText {
  const a = toNumber(left);
  const b = toNumber(right);
  const dayA = toEpochDays(left);
  const dayB = toEpochDays(right);
  const areValid = (...parts: number[]): boolean => !parts.some(Number.isNaN);
  if (areValid(a, b)) return numberResult({ '+': a + b, '-': a - b, '*': a * b, '/': a / b }[operator]);
  if (operator === '+' && areValid(dayA, b)) return dateResult(dayA + b);
  if (operator === '+' && areValid(a, dayB)) return dateResult(a + dayB);
  if (operator === '-' && areValid(dayA, b)) return dateResult(dayA - b);
  if (operator === '-' && areValid(dayA, dayB)) return numberResult(Math.abs(dayA - dayB));
  throw new RuleError(`"${operator}" met something that is neither a number nor a whole date.`);
}

function compareOrder(operator: 'gt' | 'gte' | 'lt' | 'lte', left: TypedText, right: TypedText): boolean {
  const difference = [toNumber, toEpochDays]
    .map((convert) => convert(left) - convert(right))
    .find((each) => !Number.isNaN(each));
  if (difference === undefined) throw new RuleError(`"${operator}" needs two numbers or two whole dates.`);
  return { gt: difference > 0, gte: difference >= 0, lt: difference < 0, lte: difference <= 0 }[operator];
}

const areEqual = (left: TypedText, right: TypedText): boolean =>
  left.text === right.text || ((isNumeric(left) || isNumeric(right)) && toNumber(left) === toNumber(right));

function applyOperator(operator: Exclude<Operator, 'and' | 'or'>, left: TypedText, right: TypedText): Value {
  if (operator === 'eq' || operator === 'ne') return areEqual(left, right) === (operator === 'eq');
  if (operator === 'ct') {
    // A multiple-choice value is split into its codes, so that the code 1 does not match the code 12.
    return (left.dataType === 'SELECT_MULTIPLE' ? left.text.split(',') : left.text).includes(right.text);
  }
  if (left.text === '' || right.text === '') return null;
  if (operator === '+' || operator === '-' || operator === '*' || operator === '/')
    return calculate(operator, left, right);
  return compareOrder(operator, left, right);
}

const isTypedText = (value: Value): value is TypedText => typeof value === 'object' && value !== null;

function evaluate(expression: Expression, inputs: ExpressionInputs): Value {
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
    const shortCircuitValue = operator === 'or';
    if (left === shortCircuitValue) return shortCircuitValue;
    const right = evaluate(expression.right, inputs);
    return right === shortCircuitValue || left !== null ? right : null;
  }
  const right = evaluate(expression.right, inputs);
  return isTypedText(left) && isTypedText(right) ? applyOperator(operator, left, right) : null;
}

/** Returns null if the result depends on an unanswered item. */
export function evaluateCondition(expression: Expression, inputs: ExpressionInputs): boolean | null {
  const value = evaluate(expression, inputs);
  return typeof value === 'boolean' ? value : null;
}

/** Returns "" if the result depends on an unanswered item. */
export function evaluateValue(expression: Expression, inputs: ExpressionInputs): string {
  const value = evaluate(expression, inputs);
  return isTypedText(value) ? value.text : '';
}
