import type { Verification } from '../../entities/vocabulary.js';
import { splitValueKey, valueKey } from '../../formats/values.js';
import type { FormRecord } from '../../loaders/forms.js';
import { maskedItems } from '../../loaders/items.js';
import { formRequirement, itemRequirement } from '../../loaders/verification.js';
import { about, type AuditNote } from '../audit/entry.js';
import { change } from '../changes.js';
import type { Transaction } from '../transaction.js';

export interface ItemRef {
  oid: string;
  row: number;
}

type Why = Pick<AuditNote, 'reason'>;

export function markItems(
  tx: Transaction,
  form: FormRecord,
  items: ItemRef[],
  mark: Verification | null,
  why: Why = {},
): void {
  const marks = new Map(Object.entries(form.itemVerifications));
  let changed = false;
  for (const { oid, row } of items) {
    const key = valueKey(oid, row);
    const oldValue = marks.get(key) ?? null;
    if (oldValue === mark) continue;
    if (mark === null) marks.delete(key);
    else marks.set(key, mark);
    changed = true;
    const sealed = form.design.items.get(oid)?.contact;
    tx.audit({
      ...about(form),
      ...why,
      type: 'ITEM_VERIFICATION',
      field: oid,
      row,
      oldValue,
      newValue: mark,
      sealed,
    });
  }
  if (!changed) return;
  form.itemVerifications = Object.fromEntries(marks);
  tx.writes.update('forms', form.id, { itemVerifications: form.itemVerifications });
}

/** A form that is verified item by item counts as verified once every required item is, and at least one item. */
export async function deriveFormMark(
  tx: Transaction,
  form: FormRecord,
  { edited = false } = {},
): Promise<void> {
  const values = await tx.loaders.forms.unmaskedValues(form);
  const marks = maskedItems(form, values, () => true, Object.keys(form.itemVerifications))
    .filter(({ design }) => itemRequirement(form, design) === 'REQUIRED')
    .map(({ oid, row }) => form.itemVerifications[valueKey(oid, row)]);
  const all = Object.values(form.itemVerifications);
  // A new row changes a verified form, though none of its verified items.
  const changed = all.includes('CHANGED_SINCE_VERIFIED') || (edited && form.verification !== null);
  let verification: Verification | null = changed ? 'CHANGED_SINCE_VERIFIED' : null;
  if (all.includes('VERIFIED') && marks.every((mark) => mark === 'VERIFIED')) verification = 'VERIFIED';
  await change(tx, form, { verification });
}

/** Part of the write path: what was verified and has changed must be verified again. */
export async function invalidateVerification(
  tx: Transaction,
  form: FormRecord,
  changes: { item: { oid: string }; row: number }[],
): Promise<void> {
  const verified = changes
    .map(({ item, row }) => ({ oid: item.oid, row }))
    .filter(({ oid, row }) => form.itemVerifications[valueKey(oid, row)] === 'VERIFIED');
  markItems(tx, form, verified, 'CHANGED_SINCE_VERIFIED');
  if (formRequirement(form.design) === 'ITEM_LEVEL') await deriveFormMark(tx, form, { edited: true });
  else if (form.verification === 'VERIFIED')
    await change(tx, form, { verification: 'CHANGED_SINCE_VERIFIED' });
}

/** Clearing a form takes back even what was verified as unanswered. */
export const invalidateAllVerification = (tx: Transaction, form: FormRecord): Promise<void> =>
  invalidateVerification(
    tx,
    form,
    Object.keys(form.itemVerifications)
      .map(splitValueKey)
      .map(({ oid, row }) => ({ item: { oid }, row })),
  );
