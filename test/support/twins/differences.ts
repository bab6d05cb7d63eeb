// Reports where two observations differ, briefly enough to read in a test's output.
import { isDeepStrictEqual } from 'node:util';

const SHOWN_CHARACTERS = 200;
const LINES_PER_KIND = 3;

const show = (value) => (JSON.stringify(value) ?? 'nothing').slice(0, SHOWN_CHARACTERS);
const isObject = (value) => value !== null && typeof value === 'object';

/** One line for each path that differs. A list is followed to its first difference only, since the rest may be shifted. */
export function differences(first, second, path = []) {
  if (isDeepStrictEqual(first, second)) return [];
  const here = path.join(' > ');
  if (!isObject(first) || !isObject(second)) return [`${here}: ${show(first)} or ${show(second)}`];
  if (!Array.isArray(first)) {
    const keys = new Set([...Object.keys(first), ...Object.keys(second)]);
    return [...keys].flatMap((key) => differences(first[key], second[key], [...path, key]));
  }
  const longer = first.length > second.length ? first : second;
  const index = longer.findIndex((_, at) => !isDeepStrictEqual(first[at], second[at]));
  if (first.length === second.length) return differences(first[index], second[index], [...path, index]);
  const lengths = `${first.length} or ${second.length} entries`;
  return [`${here}: ${lengths}, and at ${index} ${show(first[index])} or ${show(second[index])}`];
}

/** One leak shows in many places, so this keeps the first few lines for each observer and kind of reading. */
export function summarise(lines) {
  const counts = new Map();
  const isAmongFirst = (line) => {
    const kind = /^\S* > [A-Za-z]*/.exec(line)?.[0];
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    return counts.get(kind) <= LINES_PER_KIND;
  };
  return lines.filter(isAmongFirst).join('\n');
}
