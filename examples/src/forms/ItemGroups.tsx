import { useState, type ReactNode } from 'react';
import type { ItemFragment } from '../api/generated';
import { isEditable } from './items';

interface Props {
  items: ItemFragment[];
  children: (item: ItemFragment) => ReactNode;
}

export function ItemGroups({ items, children }: Props) {
  return [...Map.groupBy(items, ({ group }) => group.oid)].map(([oid, members]) => (
    <Group key={oid} items={members}>
      {children}
    </Group>
  ));
}

function Group({ items, children }: Props) {
  // A row exists on the server once a value is saved under its number.
  const [addedRows, setAddedRows] = useState<number[]>([]);
  const group = items[0]?.group;
  if (!group?.repeating) return items.map(children);

  const savedRows = new Set(items.map(({ row }) => row));
  const pattern = items.filter(({ row }) => row === items[0]?.row);
  const blanks = addedRows
    .filter((row) => !savedRows.has(row))
    .flatMap((row) => pattern.map((item) => blank(item, row)));

  return (
    <fieldset className="stack">
      <legend>{group.name}</legend>
      {[...items, ...blanks].map(children)}
      {pattern.some(isEditable) && (
        <div>
          <button
            type="button"
            onClick={() => setAddedRows([...addedRows, Math.max(...savedRows, ...addedRows) + 1])}
          >
            Add a row
          </button>
        </div>
      )}
    </fieldset>
  );
}

/** Until a row is saved, the form's logic has not judged it, and there is nothing in it to query. */
const blank = (item: ItemFragment, row: number): ItemFragment => ({
  ...item,
  row,
  value: null,
  relevant: null,
  offeredCodes: null,
  ruleDisplay: null,
  allowedActions: item.allowedActions.filter((action) => action !== 'QUERY_WRITE'),
});
