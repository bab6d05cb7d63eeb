import { isDeepStrictEqual } from 'node:util';
import type { WorkingDesign } from './working.js';

export const CHANGE_KINDS = ['ADDED', 'CHANGED', 'REMOVED'] as const;

/** Stored with each publication. */
export interface DesignChange {
  kind: (typeof CHANGE_KINDS)[number];
  /** Such as ["form", "VITALS", "version", "VITALS_V1", "item", "SYSBP"]. */
  path: string[];
  /** For a change: the property, and its values as JSON. */
  property?: string;
  before?: string | null;
  after?: string | null;
}

/** The properties that hold lists of parts, with the name of a part and the property that identifies it. */
const PARTS: Record<string, Record<string, [noun: string, key: string]>> = {
  design: { events: ['event', 'oid'], forms: ['form', 'oid'] },
  event: { forms: ['placement', 'formOid'] },
  form: { versions: ['version', 'oid'] },
  version: { groups: ['group', 'oid'] },
  group: { items: ['item', 'oid'] },
};

type Part = Record<string, unknown>;

// Left out, false and empty all mean the same.
const normal = (value: unknown): unknown =>
  value === false || (Array.isArray(value) && value.length === 0) ? undefined : value;

function diffProperty(path: string[], property: string, before: unknown, after: unknown): DesignChange[] {
  if (isDeepStrictEqual(normal(before), normal(after))) return [];
  const json = (value: unknown): string | null => (value === undefined ? null : JSON.stringify(value));
  return [{ kind: 'CHANGED', path, property, before: json(before), after: json(after) }];
}

function diffList(
  path: string[],
  [noun, key]: [string, string],
  before: Part[],
  after: Part[],
): DesignChange[] {
  const byKey = (parts: Part[]): Map<string, Part> => new Map(parts.map((part) => [String(part[key]), part]));
  const [old, next] = [byKey(before), byKey(after)];
  const changes = [...new Set([...next.keys(), ...old.keys()])].flatMap((id): DesignChange[] => {
    const [was, is, below] = [old.get(id), next.get(id), [...path, noun, id]];
    return was && is ? diffPart(below, noun, was, is) : [{ kind: is ? 'ADDED' : 'REMOVED', path: below }];
  });
  if (noun === 'form') return changes;
  if (noun === 'version')
    return [...changes, ...diffProperty(path, 'defaultVersion', before[0]?.oid, after[0]?.oid)];
  const kept = (parts: Map<string, Part>): string[] =>
    [...parts.keys()].filter((id) => old.has(id) && next.has(id));
  return [...changes, ...diffProperty(path, `${noun}Order`, kept(old), kept(next))];
}

function diffPart(path: string[], noun: string, before: Part, after: Part): DesignChange[] {
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].sort().flatMap((property) => {
    const list = PARTS[noun]?.[property];
    return list
      ? diffList(path, list, before[property] as Part[], after[property] as Part[])
      : diffProperty(path, property, before[property], after[property]);
  });
}

export const diffDesigns = (before: WorkingDesign, after: WorkingDesign): DesignChange[] =>
  diffPart([], 'design', { ...before }, { ...after });
