import { Kind, type DocumentNode, type FieldNode, type SelectionSetNode } from 'graphql';
import { fragmentsOf } from './measure.js';

/** About as many comparisons as take a twentieth of a second. */
export const MAX_COMPARISONS = 100_000;

/** Arguments are compared by printing them, which is far slower than comparing names. */
const weightOf = ({ arguments: args = [] }: FieldNode): number =>
  args.reduce((sum, { loc }) => sum + 10 + (loc ? loc.end - loc.start : 0), 1);

/**
 * Validation compares, pair by pair, the fields that share a place in the answer and the fragments that meet there.
 * A few kilobytes can ask for minutes of that, so the pairs are counted first. The document must be within the limit
 * on fields, which bounds this walk, and have no cycle.
 */
export function countComparisons(document: DocumentNode): number {
  const fragments = fragmentsOf(document);

  function within(sets: SelectionSetNode[]): number {
    const places = new Map<string, { fields: FieldNode[]; weight: number }>();
    const spread = new Set<string>();
    // Each inline fragment is checked again on its own.
    function collect({ selections }: SelectionSetNode, passes: number): void {
      for (const node of selections) {
        if (node.kind === Kind.INLINE_FRAGMENT) collect(node.selectionSet, passes + 1);
        else if (node.kind === Kind.FIELD) {
          const key = (node.alias ?? node.name).value;
          const place = places.get(key) ?? { fields: [], weight: 0 };
          place.fields.push(node);
          place.weight += passes * weightOf(node);
          places.set(key, place);
        } else if (!spread.has(node.name.value)) {
          spread.add(node.name.value);
          const fragment = fragments.get(node.name.value);
          if (fragment) collect(fragment.selectionSet, 1);
        }
      }
    }
    for (const set of sets) collect(set, 1);

    let count = spread.size ** 2;
    for (const { fields, weight } of places.values())
      count +=
        (fields.length - 1) * weight + within(fields.flatMap(({ selectionSet }) => selectionSet ?? []));
    return count;
  }
  return document.definitions.reduce(
    (sum, each) => sum + ('selectionSet' in each ? within([each.selectionSet]) : 0),
    0,
  );
}
