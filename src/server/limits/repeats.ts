import { Kind, type DocumentNode, type FieldNode, type SelectionSetNode } from 'graphql';
import { fragmentsByName } from './measure.js';

/** About as many comparisons as take a twentieth of a second. */
export const MAX_COMPARISONS = 100_000;

/** Arguments are compared by printing them, which is far slower than comparing names. */
const weightOf = ({ arguments: args = [] }: FieldNode): number =>
  args.reduce((sum, { loc }) => sum + 10 + (loc ? loc.end - loc.start : 0), 1);

/**
 * Validation compares, pair by pair, the fields that share a response key, and the fragments beside them.
 * A few kilobytes can cause minutes of that work, so the pairs are counted first. The document must be within the limit
 * on fields, which bounds this walk, and have no cycle.
 */
export function countComparisons(document: DocumentNode): number {
  const fragments = fragmentsByName(document);

  function countInSets(sets: SelectionSetNode[]): number {
    const groups = new Map<string, { fields: FieldNode[]; weight: number }>();
    const spreadFragments = new Set<string>();
    // Each inline fragment is checked again on its own.
    function collect({ selections }: SelectionSetNode, passes: number): void {
      for (const node of selections) {
        if (node.kind === Kind.INLINE_FRAGMENT) collect(node.selectionSet, passes + 1);
        else if (node.kind === Kind.FIELD) {
          const key = (node.alias ?? node.name).value;
          const group = groups.get(key) ?? { fields: [], weight: 0 };
          group.fields.push(node);
          group.weight += passes * weightOf(node);
          groups.set(key, group);
        } else if (!spreadFragments.has(node.name.value)) {
          spreadFragments.add(node.name.value);
          const fragment = fragments.get(node.name.value);
          if (fragment) collect(fragment.selectionSet, 1);
        }
      }
    }
    for (const set of sets) collect(set, 1);

    let count = spreadFragments.size ** 2;
    for (const { fields, weight } of groups.values())
      count +=
        (fields.length - 1) * weight + countInSets(fields.flatMap(({ selectionSet }) => selectionSet ?? []));
    return count;
  }
  return document.definitions.reduce(
    (sum, each) => sum + ('selectionSet' in each ? countInSets([each.selectionSet]) : 0),
    0,
  );
}
