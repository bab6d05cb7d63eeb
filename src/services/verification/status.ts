import type { PlacedItem } from '../../domain/design/design.js';
import { readersCanRead, type FormState } from '../../domain/design/form-state.js';
import { splitValueKey, valueKey } from '../../domain/values.js';
import type { Verification } from '../../entities/enums.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemsOf, buildFormState } from '../../loaders/casebooks/items.js';
import { formRequirement, itemRequirement } from '../../loaders/review/verification.js';
import { getOrThrow } from '../../util/maps.js';
import { auditSubjectIds, type AuditEntryInput } from '../core/audit-entry.js';
import { updateAudited } from '../core/changes.js';
import type { Transaction } from '../core/transaction.js';

export interface ItemRef {
  oid: string;
  row: number;
}

/** Sets the verification status of items, or clears it if `mark` is null, and audits each change. */
export function setItemVerification(
  tx: Transaction,
  form: FormRecord,
  items: ItemRef[],
  mark: Verification | null,
  auditFields: Pick<AuditEntryInput, 'reason'> = {},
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
    const isContact = form.design.items.get(oid)?.contact;
    tx.audit({
      ...auditSubjectIds(form),
      ...auditFields,
      type: 'ITEM_VERIFICATION',
      field: oid,
      row,
      oldValue,
      newValue: mark,
      sealed: isContact,
    });
  }
  if (!changed) return;
  form.itemVerifications = Object.fromEntries(marks);
  tx.writes.update('forms', form.id, { itemVerifications: form.itemVerifications });
}

/**
 * Returns the rows in which an item must be verified: those that every reader of the item can see, plus any that were
 * verified and then emptied. A row that has only more restricted values is excluded, because the form's verification
 * status would otherwise reveal that it exists.
 */
export function rowsToVerify(form: FormRecord, state: FormState, item: PlacedItem): number[] {
  const groupItems = item.group.items.map(({ oid }) => getOrThrow(itemsOf(form), oid));
  const answered = item.group.repeating
    ? state.rowsOf(groupItems.filter((other) => readersCanRead(item, other)))
    : [];
  return [...new Set([1, ...answered, ...verifiedRowsOf(form, [item]).map(({ row }) => row)])];
}

/**
 * Updates the status of a form that is verified item by item. The form counts as verified when at least one item is
 * verified, and every required item is.
 */
export async function updateFormVerification(
  tx: Transaction,
  form: FormRecord,
  { edited = false } = {},
): Promise<void> {
  const state = buildFormState(form, await tx.loaders.forms.unmaskedValues(form));
  const marks = [...itemsOf(form).values()]
    .filter((item) => itemRequirement(form, item) === 'REQUIRED')
    .flatMap((item) =>
      rowsToVerify(form, state, item).map((row) => form.itemVerifications[valueKey(item.oid, row)]),
    );
  const allMarks = Object.values(form.itemVerifications);
  // Adding a row changes a verified form, even though none of its verified items changed.
  const changed = allMarks.includes('CHANGED_SINCE_VERIFIED') || (edited && form.verification !== null);
  let verification: Verification | null = changed ? 'CHANGED_SINCE_VERIFIED' : null;
  if (allMarks.includes('VERIFIED') && marks.every((mark) => mark === 'VERIFIED')) verification = 'VERIFIED';
  await updateAudited(tx, form, { verification });
}

const markedRows = (form: FormRecord): ItemRef[] => Object.keys(form.itemVerifications).map(splitValueKey);

/** Returns every row of these items that has been verified, including rows that have changed since. */
export const verifiedRowsOf = (form: FormRecord, items: readonly PlacedItem[]): ItemRef[] =>
  markedRows(form).filter(({ oid }) => items.some((item) => item.oid === oid));

/** Marks verified data as CHANGED_SINCE_VERIFIED, as part of the save that changed them. */
export async function invalidateVerification(
  tx: Transaction,
  form: FormRecord,
  changes: ItemRef[],
): Promise<void> {
  const verified = changes.filter(
    ({ oid, row }) => form.itemVerifications[valueKey(oid, row)] === 'VERIFIED',
  );
  setItemVerification(tx, form, verified, 'CHANGED_SINCE_VERIFIED');
  if (formRequirement(form.design) === 'ITEM_LEVEL') await updateFormVerification(tx, form, { edited: true });
  else if (form.verification === 'VERIFIED')
    await updateAudited(tx, form, { verification: 'CHANGED_SINCE_VERIFIED' });
}

/** Invalidates the verification of every item of a cleared form, including items that were verified as unanswered. */
export const invalidateAllVerification = (tx: Transaction, form: FormRecord): Promise<void> =>
  invalidateVerification(tx, form, markedRows(form));
