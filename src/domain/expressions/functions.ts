import { randomUUID } from 'node:crypto';
import { epochDaysToIso, isTime } from '../../util/dates.js';
import { formatCount } from '../../util/text.js';
import type { Budget } from './budget.js';
import { compilePattern, matchesPattern } from './regex.js';
import { ExpressionError, type Expression } from './syntax.js';
import {
  asBoolean,
  asMoment,
  asNumber,
  asText,
  toEpochDays,
  toScalars,
  type ValueNode,
  type ExpressionValue,
} from './values.js';

/** A function call's evaluated arguments. An omitted argument defaults to ".". */
export class FunctionCall {
  constructor(
    readonly args: ExpressionValue[],
    readonly self: ValueNode[],
    readonly now: string,
    readonly budget: Budget,
  ) {}

  value(index = 0): ExpressionValue {
    return this.args[index] ?? this.self;
  }

  text(index = 0): string {
    return asText(this.value(index));
  }

  /** Splits an argument by code point, so that no surrogate pair is cut in half. */
  characters(index = 0): string[] {
    return Array.from(this.text(index));
  }

  number(index = 0): number {
    return asNumber(this.value(index));
  }

  optionalNumber(index: number): number | undefined {
    return index < this.args.length ? this.number(index) : undefined;
  }

  /** Returns the arguments from index `from` on, with node-sets flattened. */
  all(from = 0): ExpressionValue[] {
    return this.args.slice(from).flatMap(toScalars);
  }

  join(parts: ExpressionValue[], separator: string): string {
    const texts = parts.map(asText);
    this.budget.spendOnString(
      texts.reduce((sum, { length }) => sum + length + separator.length, -separator.length),
    );
    return texts.join(separator);
  }
}

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const WEEKDAYS = 'Sun Mon Tue Wed Thu Fri Sat'.split(' ');

function formatDate(call: FunctionCall): string {
  const iso = epochDaysToIso(asMoment(call.value()).days);
  if (iso === '') return '';
  const [Y = '', m = '', d = '', H = '', M, S, milliseconds] = iso.split(/\D/);
  const parts: Record<string, string | number | undefined> = {
    Y,
    y: Y.slice(2),
    m,
    n: Number(m),
    b: MONTHS[Number(m) - 1],
    d,
    e: Number(d),
    a: WEEKDAYS[new Date(iso).getUTCDay()],
    H,
    h: Number(H),
    M,
    S,
    3: milliseconds,
    '%': '%',
  };
  return call.text(1).replace(/%(.)/g, (escape, letter: string) => String(parts[letter] ?? escape));
}

function decimalTime(call: FunctionCall): number {
  if (!isTime(call.text())) return NaN;
  const [hours = 0, minutes = 0, seconds = 0] = call
    .text()
    .replace(/[Z+-].*/, '')
    .split(':')
    .map(Number);
  return (seconds / 3600 + minutes / 60 + hours) / 24;
}

/** Rounds halves away from zero. Shifts the point in decimal notation, because 1.005 * 100 is below 100.5 in binary. */
function round(call: FunctionCall): number {
  const digits = Math.trunc(call.optionalNumber(1) ?? 0);
  const shift = (number: number, by: number): number => {
    const [mantissa = '', exponent = '0'] = String(number).split('e');
    return Number(`${mantissa}e${Number(exponent) + by}`);
  };
  const number = call.number();
  if (!Number.isFinite(number)) return number;
  return Math.sign(number) * shift(Math.round(shift(Math.abs(number), digits)), -digits);
}

function substring(call: FunctionCall): string {
  const from = Math.round(call.number(1));
  const end = call.args.length > 2 ? from + Math.round(call.number(2)) : Infinity;
  return call
    .characters()
    .filter((_, index) => index + 1 >= from && index + 1 < end)
    .join('');
}

function splitAtSeparator(call: FunctionCall): [before: string, after: string] {
  const text = call.text();
  const separator = call.text(1);
  const at = text.indexOf(separator);
  return at < 0 ? ['', ''] : [text.slice(0, at), text.slice(at + separator.length)];
}

function translate(call: FunctionCall): string {
  const to = call.characters(2);
  const swaps = new Map(
    call
      .characters(1)
      .map((from, index) => [from, to[index] ?? ''] as const)
      .reverse(),
  );
  return call
    .characters()
    .map((each) => swaps.get(each) ?? each)
    .join('');
}

function checklist(call: FunctionCall, count: number): boolean {
  const minimum = call.number();
  const maximum = call.number(1);
  return (minimum < 0 || count >= minimum) && (maximum < 0 || count <= maximum);
}

const splitWords = (text: string): string[] => text.split(/[ \t\r\n]+/).filter(Boolean);
const total = (numbers: number[]): number => numbers.reduce((sum, each) => sum + each, 0);

type FunctionDefinition = [minArgs: number, maxArgs: number, apply: (call: FunctionCall) => ExpressionValue];

const mathFunction = (apply: (number: number) => number): FunctionDefinition => [
  1,
  1,
  (call) => apply(call.number()),
];
const minMaxFunction = (pick: (a: number, b: number) => number): FunctionDefinition => [
  1,
  Infinity,
  (call) => {
    const numbers = call.all().map(asNumber);
    return numbers.reduce((a, b) => pick(a, b), numbers[0] ?? NaN);
  },
];

export const FUNCTIONS: ReadonlyMap<string, FunctionDefinition> = new Map(
  Object.entries<FunctionDefinition>({
    true: [0, 0, () => true],
    false: [0, 0, () => false],
    not: [1, 1, (call) => !asBoolean(call.value())],
    boolean: [1, 1, (call) => asBoolean(call.value())],
    'boolean-from-string': [1, 1, (call) => ['1', 'true'].includes(call.text())],
    coalesce: [2, 2, (call) => call.text() || call.text(1)],
    once: [1, 1, (call) => (asText(call.self) === '' ? call.value() : call.self)],
    checklist: [3, Infinity, (call) => checklist(call, call.all(2).filter(asBoolean).length)],

    number: [0, 1, (call) => call.number()],
    int: mathFunction(Math.trunc),
    floor: mathFunction(Math.floor),
    ceiling: mathFunction(Math.ceil),
    round: [1, 2, round],
    abs: mathFunction(Math.abs),
    sqrt: mathFunction(Math.sqrt),
    exp: mathFunction(Math.exp),
    exp10: mathFunction((number) => 10 ** number),
    log: mathFunction(Math.log),
    log10: mathFunction(Math.log10),
    sin: mathFunction(Math.sin),
    cos: mathFunction(Math.cos),
    tan: mathFunction(Math.tan),
    asin: mathFunction(Math.asin),
    acos: mathFunction(Math.acos),
    atan: mathFunction(Math.atan),
    atan2: [2, 2, (call) => Math.atan2(call.number(), call.number(1))],
    pow: [2, 2, (call) => call.number() ** call.number(1)],
    pi: [0, 0, () => Math.PI],
    random: [0, 0, () => Math.random()],

    count: [1, 1, (call) => call.all().length],
    'count-non-empty': [1, 1, (call) => call.all().filter((each) => each !== '').length],
    sum: [1, 1, (call) => total(call.all().map(asNumber))],
    min: minMaxFunction(Math.min),
    max: minMaxFunction(Math.max),

    string: [0, 1, (call) => call.text()],
    concat: [1, Infinity, (call) => call.join(call.all(), '')],
    join: [2, Infinity, (call) => call.join(call.all(1), call.text())],
    'string-length': [0, 1, (call) => call.characters().length],
    'normalize-space': [0, 1, (call) => splitWords(call.text()).join(' ')],
    contains: [2, 2, (call) => call.text().includes(call.text(1))],
    'starts-with': [2, 2, (call) => call.text().startsWith(call.text(1))],
    'ends-with': [2, 2, (call) => call.text().endsWith(call.text(1))],
    substr: [2, 3, (call) => call.characters().slice(call.number(1), call.optionalNumber(2)).join('')],
    substring: [2, 3, substring],
    'substring-before': [2, 2, (call) => splitAtSeparator(call)[0]],
    'substring-after': [2, 2, (call) => splitAtSeparator(call)[1]],
    translate: [3, 3, translate],
    regex: [2, 2, (call) => matchesPattern(call.text(), call.text(1), call.budget)],
    uuid: [0, 0, () => randomUUID()],

    selected: [2, 2, (call) => splitWords(call.text()).includes(call.text(1).trim())],
    'selected-at': [2, 2, (call) => splitWords(call.text())[Math.trunc(call.number(1))] ?? ''],
    'count-selected': [1, 1, (call) => splitWords(call.text()).length],

    today: [0, 0, ({ now }) => ({ days: toEpochDays(now.slice(0, 10)) })],
    now: [0, 0, ({ now }) => ({ days: toEpochDays(now) })],
    date: [1, 1, (call) => asMoment(call.value())],
    'date-time': [1, 1, (call) => asMoment(call.value())],
    'decimal-date-time': [1, 1, (call) => asMoment(call.value()).days],
    'decimal-time': [1, 1, decimalTime],
    'format-date': [2, 2, formatDate],
    'format-date-time': [2, 2, formatDate],
  }),
);

/** These need their arguments unevaluated, so the evaluator applies them itself. */
const LAZY_FUNCTIONS = new Map<string, [minArgs: number, maxArgs: number]>([
  ['if', [3, 3]],
  ['position', [0, 1]],
  ['indexed-repeat', [3, 3]],
  ['jr:choice-name', [2, 2]],
]);

export const isFunction = (name: string): boolean => FUNCTIONS.has(name) || LAZY_FUNCTIONS.has(name);

/** Returns the item's name from the second argument of `jr:choice-name(code, '${item}')`. */
export function choiceItemName(argument: Expression | undefined): string {
  if (argument?.kind === 'item') return argument.name;
  const text = argument?.kind === 'literal' ? String(argument.value).trim() : '';
  const name = /^\$\{(.+)\}$/.exec(text)?.[1];
  if (name === undefined) throw new ExpressionError("jr:choice-name() takes its item as '${name}'.");
  return name.trim();
}

export function validateCall(name: string, args: Expression[]): void {
  const [minimum, maximum] = FUNCTIONS.get(name) ?? LAZY_FUNCTIONS.get(name) ?? [];
  if (minimum === undefined || maximum === undefined)
    throw new ExpressionError(`There is no function ${name}().`);
  if (args.length < minimum || args.length > maximum) {
    const range = minimum === maximum ? '' : maximum === Infinity ? 'at least ' : `${minimum} or `;
    const count = formatCount(maximum === Infinity ? minimum : maximum, 'argument');
    throw new ExpressionError(`${name}() takes ${range}${count}, not ${args.length}.`);
  }
  if (name === 'regex') {
    // Requiring a literal means that every pattern is validated at upload, and none comes from entered data.
    if (args[1]?.kind !== 'literal') throw new ExpressionError('regex() takes its pattern in quotes.');
    compilePattern(String(args[1].value));
  }
  if (name === 'indexed-repeat' && args[0]?.kind !== 'item')
    throw new ExpressionError('indexed-repeat() takes its item as ${name}.');
}
