import { valueKey } from '../../domain/values.js';
import { invalidInput } from '../../errors.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemResource } from '../../loaders/casebooks/items.js';
import type { CODING_ACTIONS, CodingKey, CodingRecord } from '../../loaders/review/coding.js';
import { auditSubjectIds } from '../core/audit-entry.js';
import { checkVersion, optionalText, requiredReason } from '../core/input.js';
import { lockRecords } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { storeCodings, type CodingChange, type CodingState } from './store.js';

const MAX_CODINGS = 500;

type CodingAction = (typeof CODING_ACTIONS)[number];

export interface CodingReference {
  formId: string;
  itemOid: string;
  row?: number | null;
  expectedVersion: number;
}

export interface CodingsRequest {
  codings: CodingReference[];
  reason?: string | null;
}

async function requireCoding(
  tx: Transaction,
  action: CodingAction,
  form: FormRecord,
  { itemOid, row, expectedVersion }: CodingReference,
  index: number,
): Promise<CodingRecord> {
  // Permissions are checked first, so that no error reveals whether a withheld item has text.
  const item = form.design.items.get(itemOid);
  for (const needed of [action, 'FORM_READ'] as const)
    tx.access.require(needed, item ? itemResource(form, item) : form.resource);
  const coding = await tx.loaders.coding.byKey({ formId: form.id, itemOid, row: row ?? 1 });
  if (!coding)
    throw invalidInput(
      'INVALID',
      ['codings', index],
      `${form.name} has no verbatim "${itemOid}" in row ${row ?? 1}.`,
    );
  checkVersion({ type: 'Coding', ...coding }, expectedVersion, ['codings', index, 'expectedVersion']);
  return coding;
}

/**
 * Updates all the codings, or none. `transition` returns the fields to change, or a message that says why it cannot.
 */
function updateCodings(
  caller: Caller,
  action: CodingAction,
  input: CodingsRequest,
  transition: (
    coding: CodingRecord,
    tx: Transaction,
  ) => Partial<CodingState> | string | Promise<Partial<CodingState> | string>,
): Promise<CodingKey[]> {
  return transact(caller, async (tx) => {
    if (input.codings.length === 0 || input.codings.length > MAX_CODINGS)
      throw invalidInput('INVALID', 'codings', `Name between 1 and ${MAX_CODINGS} codings.`);
    const reason = optionalText('reason', input.reason);
    await lockRecords(
      tx,
      'Form',
      input.codings.map(({ formId }) => formId),
    );
    const changes = new Map<string, CodingChange>();
    const tagSets = new Set<string>();
    for (const [index, reference] of input.codings.entries()) {
      const form = await tx.loaders.require('Form', reference.formId);
      const before = await requireCoding(tx, action, form, reference, index);
      tagSets.add(before.resource.tags.toSorted().join());
      const change = await transition(before, tx);
      if (typeof change === 'string') throw invalidInput('INVALID', ['codings', index], change);
      const { formId, itemOid, row } = before;
      const entry = { ...auditSubjectIds(form), reason };
      changes.set(`${formId} ${valueKey(itemOid, row)}`, {
        formId,
        itemOid,
        row,
        before,
        after: { ...before, ...change },
        entry,
      });
    }
    // The reason may mention any of the verbatims and is shown with each, so they must all have the same tags.
    if (reason !== null && tagSets.size > 1)
      throw invalidInput(
        'INVALID',
        'reason',
        'One reason cannot serve verbatims with different permission tags. Send a separate request for each set of tags.',
      );
    await storeCodings(tx, [...changes.values()]);
    return [...changes.values()];
  });
}

export const assignCode = (
  caller: Caller,
  input: CodingsRequest & { lltCode: string },
): Promise<CodingKey[]> =>
  updateCodings(caller, 'CODING_CODE', input, async ({ status, form }, tx) => {
    if (status === 'APPROVED') return 'The code is approved. A reviewer must send it back first.';
    if (!/^\d{8}$/.test(input.lltCode)) throw invalidInput('INVALID', 'lltCode', 'lltCode must be 8 digits.');
    const { source } = await tx.loaders.environments.design(form.event.participant);
    const meddraVersion = source.coding?.meddraVersion ?? '';
    const term = await tx.loaders.meddra.term(meddraVersion, input.lltCode);
    if (!term?.current)
      throw invalidInput(
        'INVALID',
        'lltCode',
        `${input.lltCode} is not a current term of MedDRA ${meddraVersion}.`,
      );
    return { status: 'NEEDS_REVIEW', method: 'MANUAL', meddraVersion, lltCode: term.lltCode, note: null };
  });

export const approveCodes = (caller: Caller, input: CodingsRequest): Promise<CodingKey[]> =>
  updateCodings(caller, 'CODING_REVIEW', input, ({ status }) =>
    status === 'NEEDS_REVIEW'
      ? { status: 'APPROVED' }
      : `Only a code that needs review can be approved, and this one is ${status}.`,
  );

export const sendCodesBack = (caller: Caller, input: CodingsRequest): Promise<CodingKey[]> =>
  updateCodings(caller, 'CODING_REVIEW', input, ({ status }) =>
    status === 'NEEDS_REVIEW' || status === 'APPROVED'
      ? { status: 'SENT_BACK', note: requiredReason('reason', input.reason, 'Sending a code back') }
      : `The code cannot be sent back, because it is already waiting for a coder (${status}).`,
  );
