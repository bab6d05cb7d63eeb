import { invalidInput } from '../../errors.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { Action } from '../../permissions/actions.js';
import { lockRecords } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { isOpen } from '../queries/threads.js';
import { applyClose } from '../queries/workflow.js';
import { applyRemoval } from '../removal/removal.js';
import { MAX_FORMS } from '../verification/verify.js';

export interface ReviewRowsInput {
  tableOid: string;
  formIds: string[];
}

/**
 * Updates all the rows, or none. Checks the table's `action` on each form, and `update` checks the form's own action.
 */
function updateRows(
  caller: Caller,
  action: Action,
  input: ReviewRowsInput,
  update: (tx: Transaction, form: FormRecord) => Promise<void>,
): Promise<FormRecord[]> {
  return transact(caller, async (tx) => {
    const formIds = [...new Set(input.formIds)];
    if (formIds.length === 0 || formIds.length > MAX_FORMS)
      throw invalidInput('INVALID', 'formIds', `Name between 1 and ${MAX_FORMS} forms.`);
    const forms = await lockRecords(tx, 'Form', formIds);
    for (const form of forms) {
      tx.access.require(action, form.resource);
      const environment = await tx.loaders.requireById('Environment', form.event.participant.environmentId);
      const table = await tx.loaders.reviewTables.require(environment, input.tableOid);
      if (form.oid !== table.formOid || !table.eventOids.includes(form.event.oid)) {
        throw invalidInput(
          'INVALID',
          'formIds',
          `${form.name} in ${form.event.design.name} is not a row of ${table.name}.`,
        );
      }
      await update(tx, form);
    }
    return forms;
  });
}

/** Queries on items that the caller may not review stay open. */
export const closeRowQueries = (
  caller: Caller,
  input: ReviewRowsInput & { text?: string | null },
): Promise<FormRecord[]> =>
  updateRows(caller, 'REVIEW_TABLE_CLOSE_QUERIES', input, async (tx, form) => {
    tx.access.require('QUERY_CLOSE', form.resource);
    for (const query of await tx.loaders.queries.of(form)) {
      if (isOpen(query.status) && tx.access.can('QUERY_CLOSE', query.resource))
        await applyClose(tx, query, input.text);
    }
  });

/** Removes or restores the rows' forms. A form that is already in the requested state is skipped. */
export const setRowsRemoved = (
  caller: Caller,
  input: ReviewRowsInput & { reason: string },
  removed: boolean,
): Promise<FormRecord[]> =>
  updateRows(caller, 'REVIEW_TABLE_REMOVE_FORMS', input, async (tx, form) => {
    tx.access.require('FORM_REMOVE', form.resource);
    if (form.removed !== removed) await applyRemoval(tx, form, removed, input.reason);
  });
