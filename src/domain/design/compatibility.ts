import type { GroupDesign, ItemDesign, VersionDesign } from './model.js';
import { itemsIn } from './working.js';

/** What the stored values of an item depend on. It must hold in every version of its form. */
const storage = (item: ItemDesign, group: GroupDesign): string =>
  `${item.dataType}${group.repeating ? ' in a repeating group' : ''}`;

const storageOf = ({ groups }: Pick<VersionDesign, 'groups'>): Map<string, string> =>
  new Map(groups.flatMap((group) => group.items.map((item) => [item.oid, storage(item, group)] as const)));

/** Where a new version would give an item of another version a different type, or move it into or out of a repeat. */
export function versionConflicts(added: Pick<VersionDesign, 'groups'>, others: VersionDesign[]): string[] {
  const conflicts = new Map<string, string>();
  for (const other of others) {
    const existing = storageOf(other);
    for (const [oid, now] of storageOf(added)) {
      const was = existing.get(oid) ?? now;
      if (was !== now)
        conflicts.set(
          oid,
          `${oid} is ${was} in version ${other.name}, and cannot become ${now}. Give the new item another name.`,
        );
    }
  }
  return [...conflicts.values()];
}

/** Where values that were entered under `live` would have no place in `next`. */
export function strandedItems(live: VersionDesign, next: VersionDesign): string[] {
  const [before, after] = [storageOf(live), storageOf(next)];
  const items = new Map(itemsIn(next).map((item) => [item.oid, item]));
  return itemsIn(live).flatMap(({ oid, choices = [] }) => {
    if (!after.has(oid)) return `drops the item ${oid}`;
    if (after.get(oid) !== before.get(oid)) return `makes ${oid} ${String(after.get(oid))}`;
    const dropped = choices.filter(
      ({ code }) => !items.get(oid)?.choices?.some((choice) => choice.code === code),
    );
    return dropped.map(({ code }) => `drops the choice ${code} of ${oid}`);
  });
}
