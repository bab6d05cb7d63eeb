import { RE2JS } from 're2js';
import { messageOf } from '../../errors.js';
import type { Budget } from './budget.js';
import { ExpressionError } from './syntax.js';

const MAX_PATTERN_LENGTH = 1000;
const MAX_PROGRAM_SIZE = 10_000;
const MAX_CACHED_PATTERNS = 200;

const patternCache = new Map<string, RE2JS>();

/** Compiles and caches a pattern. RE2 runs in linear time, but has no lookarounds or backreferences. */
export function compilePattern(pattern: string): RE2JS {
  let regex = patternCache.get(pattern);
  if (regex) return regex;
  if (pattern.length > MAX_PATTERN_LENGTH)
    throw new ExpressionError(`The pattern is longer than ${MAX_PATTERN_LENGTH} characters.`);
  try {
    regex = RE2JS.compile(RE2JS.translateRegExp(pattern));
  } catch (error) {
    const cause = /\(\?<?[=!]|\\[1-9]/.test(pattern)
      ? 'lookarounds and backreferences are not supported'
      : messageOf(error).replace(/^error parsing regexp: /, '');
    throw new ExpressionError(`The pattern cannot be used: ${cause}.`);
  }
  if (regex.programSize() > MAX_PROGRAM_SIZE) throw new ExpressionError('The pattern repeats too much.');
  if (patternCache.size >= MAX_CACHED_PATTERNS) patternCache.clear();
  patternCache.set(pattern, regex);
  return regex;
}

export function matchesPattern(text: string, pattern: string, budget: Budget): boolean {
  const regex = compilePattern(pattern);
  budget.spendOnScan(text.length * regex.programSize());
  return regex.matcher(text).find();
}
