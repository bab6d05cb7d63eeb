import { getOrThrow, type PlacedItem } from '../../domain/design/design.js';
import { covers, type FormState } from '../../domain/design/form-state.js';
import { splitValueKey, valueKey } from '../../domain/values.js';
import type { Verification } from '../../entities/enums.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemsOf, stateOf } from '../../loaders/casebooks/items.js';
import { formRequirement, itemRequirement } from '../../loaders/review/verification.js';
import { auditSubjectIds, type AuditEntryInput } from '../core/audit-entry.js';
import { updateAudited } from '../core/changes.js';
import type { Transaction } from '../core/transaction.js';

export interface ItemRef {
  oid: string;
  row: number;
}

type Why = Pick<AuditEntryInput, 'reason'>;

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
      ...auditSubjectIds(form),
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

/**
 * An item's rows as every one of its readers sees them, with those that were verified and then emptied. A row that has
 * only more restricted values is left out, or the form's verification would reveal it.
 */
export function rowsToVerify(form: FormRecord, state: FormState, item: PlacedItem): number[] {
  const members = item.group.items.map(({ oid }) => getOrThrow(itemsOf(form), oid));
  const answered = item.group.repeating ? state.rowsOf(members.filter((other) => covers(item, other))) : [];
  return [...new Set([1, ...answered, ...verifiedRowsOf(form, [item]).map(({ row }) => row)])];
}

/** A form that is verified item by item counts as verified once every required item is, and at least one item. */
export async function deriveFormMark(
  tx: Transaction,
  form: FormRecord,
  { edited = false } = {},
): Promise<void> {
  const state = stateOf(form, await tx.loaders.forms.unmaskedValues(form));
  const marks = [...itemsOf(form).values()]
    .filter((item) => itemRequirement(form, item) === 'REQUIRED')
    .flatMap((item) =>
      rowsToVerify(form, state, item).map((row) => form.itemVerifications[valueKey(item.oid, row)]),
    );
  const all = Object.values(form.itemVerifications);
  // A new row changes a verified form, though none of its verified items.
  const changed = all.includes('CHANGED_SINCE_VERIFIED') || (edited && form.verification !== null);
  let verification: Verification | null = changed ? 'CHANGED_SINCE_VERIFIED' : null;
  if (all.includes('VERIFIED') && marks.every((mark) => mark === 'VERIFIED')) verification = 'VERIFIED';
  await updateAudited(tx, form, { verification });
}

const markedRows = (form: FormRecord): ItemRef[] => Object.keys(form.itemVerifications).map(splitValueKey);

/** Every row of these items that has been verified. */
export const verifiedRowsOf = (form: FormRecord, items: readonly PlacedItem[]): ItemRef[] =>
  markedRows(form).filter(({ oid }) => items.some((item) => item.oid === oid));

/** Part of the write path: what was verified and has changed must be verified again. */
export async function invalidateVerification(
  tx: Transaction,
  form: FormRecord,
  changes: ItemRef[],
): Promise<void> {
  const verified = changes.filter(
    ({ oid, row }) => form.itemVerifications[valueKey(oid, row)] === 'VERIFIED',
  );
  markItems(tx, form, verified, 'CHANGED_SINCE_VERIFIED');
  if (formRequirement(form.design) === 'ITEM_LEVEL') await deriveFormMark(tx, form, { edited: true });
  else if (form.verification === 'VERIFIED')
    await updateAudited(tx, form, { verification: 'CHANGED_SINCE_VERIFIED' });
}

/** Clearing a form takes back even what was verified as unanswered. */
export const invalidateAllVerification = (tx: Transaction, form: FormRecord): Promise<void> =>
  invalidateVerification(tx, form, markedRows(form));
