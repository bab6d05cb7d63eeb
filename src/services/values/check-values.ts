import type { PlacedItem } from '../../domain/design/design.js';
import { fileValue, MAX_ROW, parseValue, splitFileValue, valueKey } from '../../domain/values.js';
import { InvalidInputError, type ValidationIssue } from '../../errors.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemResource, itemsOf } from '../../loaders/casebooks/items.js';
import type { Access } from '../../permissions/access.js';

export interface ValueInput {
  oid: string;
  row?: number | null;
  /** Null, blank or left out clears the item. */
  value?: string | null;
  /** Instead of a value, an upload that was checked. No input type of the API has this field. */
  file?: { id: string; name: string };
}

export interface CheckedValue {
  item: PlacedItem;
  row: number;
  key: string;
  value: string | null;
  /** Why a value that was kept as written breaks its type. */
  fault?: string;
}

export function rowNumberFault(item: Pick<PlacedItem, 'oid' | 'group'>, row: number): string | undefined {
  if (!item.group.repeating)
    return row === 1 ? undefined : `${item.oid} does not repeat, so its row must be 1.`;
  return row >= 1 && row <= MAX_ROW ? undefined : `row must be between 1 and ${MAX_ROW}.`;
}

/**
 * Decides every item before any value is looked at, so that no answer can depend on one that is withheld.
 * Then reports all mistakes at once.
 */
export function checkValues(
  access: Access,
  form: FormRecord,
  inputs: readonly ValueInput[],
  lenient: boolean,
): CheckedValue[] {
  const items = itemsOf(form);
  access.require('FORM_EDIT', form.resource);
  for (const item of inputs.flatMap(({ oid }) => items.get(oid) ?? [])) {
    access.require('FORM_EDIT', itemResource(form, item));
  }

  const mistakes: ValidationIssue[] = [];
  const seen = new Set<string>();
  const checked = inputs.flatMap((input, index): CheckedValue[] => {
    const refuse = (field: string, message: string): [] => {
      mistakes.push({ code: 'INVALID', field: ['values', index, field], message });
      return [];
    };
    const [item, row, text] = [items.get(input.oid), input.row ?? 1, input.value ?? null];
    if (!item) return refuse('oid', `${form.name} has no item "${input.oid}".`);
    const misplaced = rowNumberFault(item, row);
    if (misplaced) return refuse('row', misplaced);
    const key = valueKey(item.oid, row);
    if (seen.has(key)) return refuse('oid', `${item.oid} is given twice for row ${row}.`);
    seen.add(key);

    if (input.file) return [{ item, row, key, value: fileValue(input.file) }];
    const parsed = parseValue(item, text);
    if (parsed.fault === undefined) return [{ item, row, key, value: parsed.value }];
    if (!lenient) return refuse('value', `${item.oid} ${parsed.fault}.`);
    // Text must never come to point at a file.
    const kept = item.dataType === 'FILE' ? splitFileValue(text ?? '').name || null : text;
    return [{ item, row, key, value: kept, fault: parsed.fault }];
  });
  if (mistakes.length > 0) throw new InvalidInputError(mistakes);
  return checked;
}
