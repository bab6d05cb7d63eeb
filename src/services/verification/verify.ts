import { invalidInput, type ValidationIssue } from '../../errors.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemResource, itemsOf, buildFormState } from '../../loaders/casebooks/items.js';
import { formRequirement, itemRequirement } from '../../loaders/review/verification.js';
import { updateAudited } from '../core/changes.js';
import { checkVersion, optionalText } from '../core/input.js';
import { lockRecords } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { updateFormVerification, setItemVerification, rowsToVerify, type ItemRef } from './status.js';

export const MAX_FORMS = 500;

export interface FormToVerify {
  formId: string;
  expectedVersion?: number | null;
  /** The items to verify, for a form that is verified item by item. Defaults to all that the caller may verify. */
  items?: { oid: string; row?: number | null }[] | null;
}

async function selectItems(
  tx: Transaction,
  form: FormRecord,
  requested: FormToVerify['items'],
  path: ValidationIssue['field'],
): Promise<ItemRef[]> {
  for (const item of (requested ?? []).flatMap(({ oid }) => itemsOf(form).get(oid) ?? [])) {
    tx.access.require('SDV_VERIFY', itemResource(form, item));
  }
  const eligible = (await tx.loaders.items.forVerification(form)).filter(
    ({ design, withheld }) =>
      !withheld &&
      itemRequirement(form, design) !== 'NOT_APPLICABLE' &&
      tx.access.can('SDV_VERIFY', itemResource(form, design)),
  );
  const requireItem = ({ oid, row }: { oid: string; row?: number | null }, index: number): ItemRef => {
    const item = eligible.find((each) => each.oid === oid && each.row === (row ?? 1));
    if (!item)
      throw invalidInput(
        'INVALID',
        [...path, 'items', index],
        `${form.name} has no item "${oid}" to verify in row ${row ?? 1}.`,
      );
    return item;
  };
  if (requested) return requested.map(requireItem);
  const state = buildFormState(form, await tx.loaders.forms.unmaskedValues(form));
  return eligible.filter(({ design, row }) => rowsToVerify(form, state, design).includes(row));
}

/** Verifies one form, or unverifies it if `verified` is false. `path` is the input path for validation issues. */
export async function setFormVerified(
  tx: Transaction,
  form: FormRecord,
  { expectedVersion, items }: Omit<FormToVerify, 'formId'>,
  { verified, reason, path }: { verified: boolean; reason: string | null; path: ValidationIssue['field'] },
): Promise<void> {
  tx.access.require('SDV_VERIFY', form.resource);
  checkVersion(form, expectedVersion, [...path, 'expectedVersion']);
  const requirement = formRequirement(form.design);
  if (requirement === 'NOT_APPLICABLE')
    throw invalidInput('INVALID', [...path, 'formId'], `${form.name} is not subject to verification.`);
  if (verified && form.status !== 'COMPLETE')
    throw invalidInput('INVALID', [...path, 'formId'], `${form.name} is not complete.`);

  const mark = verified ? 'VERIFIED' : null;
  if (requirement === 'ITEM_LEVEL') {
    setItemVerification(tx, form, await selectItems(tx, form, items, path), mark, { reason });
    await updateFormVerification(tx, form);
  } else if (items) throw invalidInput('INVALID', [...path, 'items'], `${form.name} is verified as a whole.`);
  else await updateAudited(tx, form, { verification: mark }, { reason });
}

/** Verifies or unverifies all the forms, or none if any of them fails. */
export function setVerified(
  caller: Caller,
  input: { forms: FormToVerify[]; reason?: string | null },
  verified: boolean,
): Promise<FormRecord[]> {
  return transact(caller, async (tx) => {
    if (input.forms.length === 0 || input.forms.length > MAX_FORMS) {
      throw invalidInput('INVALID', 'forms', `Name between 1 and ${MAX_FORMS} forms.`);
    }
    const reason = optionalText('reason', input.reason);
    const forms = await lockRecords(
      tx,
      'Form',
      input.forms.map(({ formId }) => formId),
    );
    for (const [index, form] of forms.entries()) {
      await setFormVerified(tx, form, input.forms[index] ?? {}, { verified, reason, path: ['forms', index] });
    }
    return forms;
  });
}
