// A row without a repeat key is recognised by its values, so that importing it again adds nothing.
import { MAX_ROW, splitValueKey, valueKey, type Values } from '../../domain/values.js';
import { rowFault, type ImportForm } from '../../formats/imports/row.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemResource, itemsOf } from '../../loaders/casebooks/items.js';
import { mergeObjects } from '../../util/extended.js';
import type { Importing } from './importing.js';
import type { GivenItem } from './items.js';

export type ItemInRow = GivenItem & { row: number };

/** Comparing is reading: no answer may depend on a withheld value. */
async function comparable(
  { tx }: Importing,
  form: FormRecord,
  items: GivenItem[],
): Promise<Readonly<Values>> {
  for (const { item } of items) tx.access.require('FORM_READ', itemResource(form, item));
  return tx.loaders.forms.unmaskedValues(form);
}

const holds = (values: Readonly<Values>, items: GivenItem[], inRow = 1): boolean =>
  items.every(
    ({ item, row = inRow, value }) => (values[valueKey(item.oid, row)] ?? null) === (value ?? null),
  );

/** The key items among these, else all of them but those that the form may have filled in by itself. */
function identifying(items: GivenItem[], { keyItems }: ImportForm): { by: GivenItem[]; keyed: boolean } {
  const keys = items.filter(({ item }) => keyItems?.includes(item.oid));
  const blank = keys.find(({ value }) => value == null);
  if (blank) throw rowFault('invalidRow', 'A key item must have a value.', blank.item.oid);
  if (keys.length > 0) return { by: keys, keyed: true };
  const own = items.filter(({ item, value }) => !item.calculation && (value !== undefined || !item.default));
  return { by: own, keyed: false };
}

/** The occurrence that a row was imported into before. Two rows that are alike stay two occurrences. */
export async function matchingForm(
  importing: Importing,
  candidates: FormRecord[],
  items: GivenItem[],
  given: ImportForm,
): Promise<FormRecord | undefined> {
  const { by, keyed } = identifying(
    items.filter(({ row }) => row !== undefined),
    given,
  );
  if (by.length === 0)
    throw rowFault(
      'eventRepeatKeyMissing',
      'The row has neither a repeat key nor an item to know its occurrence by.',
    );
  const stored = await Promise.all(candidates.map((form) => comparable(importing, form, by)));
  return candidates.find(
    (form, index) => holds(stored[index] ?? {}, by) && (keyed || !importing.claims.has(form.id)),
  );
}

export async function matchesSkipCriteria(
  importing: Importing,
  candidates: FormRecord[],
  items: GivenItem[],
  { skipItems = [] }: ImportForm,
): Promise<boolean> {
  const by = items.filter(({ item }) => skipItems.includes(item.oid));
  if (by.every(({ value }) => value == null)) return false;
  for (const form of candidates.filter(({ removed, event }) => !removed && !event.removed)) {
    const values = await comparable(importing, form, by);
    const rows = new Set(Object.keys(values).map((key) => splitValueKey(key).row));
    if ([...rows].some((row) => holds(values, by, row))) return true;
  }
  return false;
}

/** Gives each item of a repeating group its row: the one that has these values, else a new one. */
export async function placeRows(
  importing: Importing,
  form: FormRecord,
  items: GivenItem[],
  given: ImportForm,
  values: Readonly<Values>,
): Promise<ItemInRow[]> {
  const { tx, claims } = importing;
  const rowOf = new Map<string, number>();
  for (const group of new Set(items.filter(({ row }) => row === undefined).map(({ item }) => item.group))) {
    const members = items.filter(({ item, row }) => item.group === group && row === undefined);
    if (members.every(({ value }) => value == null)) continue;
    const { by, keyed } = identifying(members, given);
    await comparable(importing, form, by);
    // As in data entry, only readable values make a row count as used.
    const readable = [...itemsOf(form).values()]
      .filter((item) => item.group.oid === group.oid && tx.access.can('FORM_READ', itemResource(form, item)))
      .map(({ oid }) => oid);
    const used = new Set(
      Object.keys(values)
        .map(splitValueKey)
        .filter(({ oid }) => readable.includes(oid))
        .map(({ row }) => row),
    );
    const claim = (row: number): string => `${form.id} ${row} of ${group.oid}`;
    const found = [...used].find((row) => holds(values, by, row) && (keyed || !claims.has(claim(row))));
    const row = found ?? Math.max(0, ...used) + 1;
    if (row > MAX_ROW)
      throw rowFault('invalidRepeatKey', `${group.oid} cannot have more than ${MAX_ROW} rows.`);
    claims.take(claim(row));
    rowOf.set(group.oid, row);
  }
  return items.flatMap((each) => {
    const row = each.row ?? rowOf.get(each.item.group.oid);
    return row === undefined ? [] : mergeObjects(each, { row });
  });
}
