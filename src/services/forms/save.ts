import type { FormRecord } from '../../loaders/forms.js';
import { transactOn } from '../locks.js';
import type { Caller } from '../runtime.js';
import type { Transaction } from '../transaction.js';
import type { ValueInput } from './check-values.js';
import { writeValues } from './write-values.js';

export interface SaveRequest {
  formId: string;
  values: ValueInput[];
  expectedVersion?: number | null;
  reasonForChange?: string | null;
}

/** Gives the form as the save left it. */
export function saveForm(
  caller: Caller,
  { formId, values, expectedVersion, reasonForChange }: SaveRequest,
): Promise<FormRecord> {
  async function save(tx: Transaction, form: FormRecord): Promise<FormRecord> {
    await writeValues(tx, form, values, { expectedVersion, reasonForChange });
    return (await tx.conclude()) ? tx.loaders.require('Form', formId) : form;
  }
  return transactOn(caller, 'Form', formId, save, { withStream: true });
}
