import { isDeepStrictEqual } from 'node:util';
import type { WorkingDesign } from './working.js';

export const CHANGE_KINDS = ['ADDED', 'CHANGED', 'REMOVED'] as const;

/** One difference between two designs. Each publication stores its list of changes. */
export interface DesignChange {
  kind: (typeof CHANGE_KINDS)[number];
  /** Such as ["form", "VITALS", "version", "VITALS_V1", "item", "SYSBP"]. */
  path: string[];
  /** Set for CHANGED: the property's name. `before` and `after` hold its values as JSON. */
  property?: string;
  before?: string | null;
  after?: string | null;
}

/** For each kind of design node, its child lists: what a child is called, and the property that identifies it. */
const PARTS: Record<string, Record<string, [noun: string, key: string]>> = {
  design: { events: ['event', 'oid'], forms: ['form', 'oid'] },
  event: { forms: ['placement', 'formOid'] },
  form: { versions: ['version', 'oid'] },
  version: { groups: ['group', 'oid'] },
  group: { items: ['item', 'oid'] },
};

type Part = Record<string, unknown>;

// A missing property, false and an empty array are equivalent.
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
  const byKey = (nodes: Part[]): Map<string, Part> => new Map(nodes.map((node) => [String(node[key]), node]));
  const old = byKey(before);
const next = byKey(after);
  const changes = [...new Set([...next.keys(), ...old.keys()])].flatMap((id): DesignChange[] => {
    const oldNode = old.get(id);
const newNode = next.get(id);
const childPath = [...path, noun, id];
    return oldNode && newNode ? diffPart(childPath, noun, oldNode, newNode) : [{ kind: newNode ? 'ADDED' : 'REMOVED', path: childPath }];
  });
  if (noun === 'form') return changes;
  if (noun === 'version')
    return [...changes, ...diffProperty(path, 'defaultVersion', before[0]?.oid, after[0]?.oid)];
  const keptKeys = (nodes: Map<string, Part>): string[] =>
    [...nodes.keys()].filter((id) => old.has(id) && next.has(id));
  return [...changes, ...diffProperty(path, `${noun}Order`, keptKeys(old), keptKeys(next))];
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
