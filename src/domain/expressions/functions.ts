import { randomUUID } from 'node:crypto';
import { isoText, isTime } from '../../util/dates.js';
import { quantity } from '../../util/text.js';
import type { Budget } from './budget.js';
import { compilePattern, matches } from './regex.js';
import { ExpressionFault, type Expression } from './syntax.js';
import { asBoolean, asMoment, asNumber, asText, daysOf, members, type Node, type Value } from './values.js';

/** A function call's evaluated arguments. An omitted argument defaults to ".". */
export class Call {
  constructor(
    readonly args: Value[],
    readonly self: Node[],
    readonly now: string,
    readonly budget: Budget,
  ) {}

  value(index = 0): Value {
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
  all(from = 0): Value[] {
    return this.args.slice(from).flatMap(members);
  }

  join(parts: Value[], separator: string): string {
    const texts = parts.map(asText);
    this.budget.build(texts.reduce((sum, { length }) => sum + length + separator.length, -separator.length));
    return texts.join(separator);
  }
}

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const WEEKDAYS = 'Sun Mon Tue Wed Thu Fri Sat'.split(' ');

function formatDate(call: Call): string {
  const iso = isoText(asMoment(call.value()).days);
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

function decimalTime(call: Call): number {
  if (!isTime(call.text())) return NaN;
  const [hours = 0, minutes = 0, seconds = 0] = call
    .text()
    .replace(/[Z+-].*/, '')
    .split(':')
    .map(Number);
  return (seconds / 3600 + minutes / 60 + hours) / 24;
}

/** Rounds halves away from zero. Shifts the point in decimal notation, because 1.005 * 100 is below 100.5 in binary. */
function round(call: Call): number {
  const digits = Math.trunc(call.optionalNumber(1) ?? 0);
  const shift = (number: number, by: number): number => {
    const [mantissa = '', exponent = '0'] = String(number).split('e');
    return Number(`${mantissa}e${Number(exponent) + by}`);
  };
  const number = call.number();
  if (!Number.isFinite(number)) return number;
  return Math.sign(number) * shift(Math.round(shift(Math.abs(number), digits)), -digits);
}

function substring(call: Call): string {
  const from = Math.round(call.number(1));
  const end = call.args.length > 2 ? from + Math.round(call.number(2)) : Infinity;
  return call
    .characters()
    .filter((_, index) => index + 1 >= from && index + 1 < end)
    .join('');
}

function around(call: Call): [before: string, after: string] {
  const text = call.text();
const separator = call.text(1);
  const at = text.indexOf(separator);
  return at < 0 ? ['', ''] : [text.slice(0, at), text.slice(at + separator.length)];
}

function translate(call: Call): string {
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

function checklist(call: Call, count: number): boolean {
  const minimum = call.number();
const maximum = call.number(1);
  return (minimum < 0 || count >= minimum) && (maximum < 0 || count <= maximum);
}

const words = (text: string): string[] => text.split(/[ \t\r\n]+/).filter(Boolean);
const total = (numbers: number[]): number => numbers.reduce((sum, each) => sum + each, 0);

type Definition = [minArgs: number, maxArgs: number, apply: (call: Call) => Value];

const math = (apply: (number: number) => number): Definition => [1, 1, (call) => apply(call.number())];
const extreme = (pick: (a: number, b: number) => number): Definition => [
  1,
  Infinity,
  (call) => {
    const numbers = call.all().map(asNumber);
    return numbers.reduce((a, b) => pick(a, b), numbers[0] ?? NaN);
  },
];

export const FUNCTIONS: ReadonlyMap<string, Definition> = new Map(
  Object.entries<Definition>({
    true: [0, 0, () => true],
    false: [0, 0, () => false],
    not: [1, 1, (call) => !asBoolean(call.value())],
    boolean: [1, 1, (call) => asBoolean(call.value())],
    'boolean-from-string': [1, 1, (call) => ['1', 'true'].includes(call.text())],
    coalesce: [2, 2, (call) => call.text() || call.text(1)],
    once: [1, 1, (call) => (asText(call.self) === '' ? call.value() : call.self)],
    checklist: [3, Infinity, (call) => checklist(call, call.all(2).filter(asBoolean).length)],

    number: [0, 1, (call) => call.number()],
    int: math(Math.trunc),
    floor: math(Math.floor),
    ceiling: math(Math.ceil),
    round: [1, 2, round],
    abs: math(Math.abs),
    sqrt: math(Math.sqrt),
    exp: math(Math.exp),
    exp10: math((number) => 10 ** number),
    log: math(Math.log),
    log10: math(Math.log10),
    sin: math(Math.sin),
    cos: math(Math.cos),
    tan: math(Math.tan),
    asin: math(Math.asin),
    acos: math(Math.acos),
    atan: math(Math.atan),
    atan2: [2, 2, (call) => Math.atan2(call.number(), call.number(1))],
    pow: [2, 2, (call) => call.number() ** call.number(1)],
    pi: [0, 0, () => Math.PI],
    random: [0, 0, () => Math.random()],

    count: [1, 1, (call) => call.all().length],
    'count-non-empty': [1, 1, (call) => call.all().filter((each) => each !== '').length],
    sum: [1, 1, (call) => total(call.all().map(asNumber))],
    min: extreme(Math.min),
    max: extreme(Math.max),

    string: [0, 1, (call) => call.text()],
    concat: [1, Infinity, (call) => call.join(call.all(), '')],
    join: [2, Infinity, (call) => call.join(call.all(1), call.text())],
    'string-length': [0, 1, (call) => call.characters().length],
    'normalize-space': [0, 1, (call) => words(call.text()).join(' ')],
    contains: [2, 2, (call) => call.text().includes(call.text(1))],
    'starts-with': [2, 2, (call) => call.text().startsWith(call.text(1))],
    'ends-with': [2, 2, (call) => call.text().endsWith(call.text(1))],
    substr: [2, 3, (call) => call.characters().slice(call.number(1), call.optionalNumber(2)).join('')],
    substring: [2, 3, substring],
    'substring-before': [2, 2, (call) => around(call)[0]],
    'substring-after': [2, 2, (call) => around(call)[1]],
    translate: [3, 3, translate],
    regex: [2, 2, (call) => matches(call.text(), call.text(1), call.budget)],
    uuid: [0, 0, () => randomUUID()],

    selected: [2, 2, (call) => words(call.text()).includes(call.text(1).trim())],
    'selected-at': [2, 2, (call) => words(call.text())[Math.trunc(call.number(1))] ?? ''],
    'count-selected': [1, 1, (call) => words(call.text()).length],

    today: [0, 0, ({ now }) => ({ days: daysOf(now.slice(0, 10)) })],
    now: [0, 0, ({ now }) => ({ days: daysOf(now) })],
    date: [1, 1, (call) => asMoment(call.value())],
    'date-time': [1, 1, (call) => asMoment(call.value())],
    'decimal-date-time': [1, 1, (call) => asMoment(call.value()).days],
    'decimal-time': [1, 1, decimalTime],
    'format-date': [2, 2, formatDate],
    'format-date-time': [2, 2, formatDate],
  }),
);

/** These need their arguments unevaluated, so the evaluator applies them itself. */
const SPECIAL = new Map<string, [minArgs: number, maxArgs: number]>([
  ['if', [3, 3]],
  ['position', [0, 1]],
  ['indexed-repeat', [3, 3]],
  ['jr:choice-name', [2, 2]],
]);

export const isFunction = (name: string): boolean => FUNCTIONS.has(name) || SPECIAL.has(name);

/** Returns the item's name from the second argument of `jr:choice-name(code, '${item}')`. */
export function choiceSource(argument: Expression | undefined): string {
  if (argument?.kind === 'item') return argument.name;
  const text = argument?.kind === 'literal' ? String(argument.value).trim() : '';
  const name = /^\$\{(.+)\}$/.exec(text)?.[1];
  if (name === undefined) throw new ExpressionFault("jr:choice-name() takes its item as '${name}'.");
  return name.trim();
}

export function checkCall(name: string, args: Expression[]): void {
  const [minimum, maximum] = FUNCTIONS.get(name) ?? SPECIAL.get(name) ?? [];
  if (minimum === undefined || maximum === undefined) throw new ExpressionFault(`There is no function ${name}().`);
  if (args.length < minimum || args.length > maximum) {
    const range = minimum === maximum ? '' : maximum === Infinity ? 'at least ' : `${minimum} or `;
    const count = quantity(maximum === Infinity ? minimum : maximum, 'argument');
    throw new ExpressionFault(`${name}() takes ${range}${count}, not ${args.length}.`);
  }
  if (name === 'regex') {
    // Requiring a literal means that every pattern is validated at upload, and none comes from entered data.
    if (args[1]?.kind !== 'literal') throw new ExpressionFault('regex() takes its pattern in quotes.');
    compilePattern(String(args[1].value));
  }
  if (name === 'indexed-repeat' && args[0]?.kind !== 'item')
    throw new ExpressionFault('indexed-repeat() takes its item as ${name}.');
}
