import type { FormRecord } from '../../loaders/forms.js';
import { transactOn } from '../locks.js';
import type { Caller } from '../runtime.js';
import type { ValueInput } from './check-values.js';
import { writeValues } from './write-values.js';

export interface SaveRequest {
  formId: string;
  values: ValueInput[];
  expectedVersion?: number | null;
  reasonForChange?: string | null;
}

export function saveForm(
  caller: Caller,
  { formId, values, expectedVersion, reasonForChange }: SaveRequest,
): Promise<FormRecord> {
  return transactOn(caller, 'Form', formId, async (tx, form) => {
    await writeValues(tx, form, values, { expectedVersion, reasonForChange });
    return form;
  });
}
