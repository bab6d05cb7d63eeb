import { invalidInput } from '../../errors.js';
import { isConsented, type FormRecord } from '../../loaders/casebooks/forms.js';
import { updateAudited } from '../core/changes.js';
import { requiredReason } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { recalculateEvent } from '../forms/recalculate.js';
import { setFormStatus } from '../forms/status.js';
import { requireConsentForm } from './signatures.js';

/** Reopens a consent form so that the participant can sign again. Earlier signatures are kept. */
export async function requireReconsent(
  tx: Transaction,
  form: FormRecord,
  reason: string | null,
): Promise<void> {
  await updateAudited(tx, form, { consent: 'REQUIRES_RECONSENT' }, { reason });
  await setFormStatus(tx, form, 'IN_PROGRESS', null);
}

export function withdrawConsent(
  caller: Caller,
  input: { formId: string; reason: string },
): Promise<FormRecord> {
  return transactWithLock(caller, 'Form', input.formId, async (tx, form) => {
    tx.access.require('CONSENT_WITHDRAW', form.resource);
    requireConsentForm(form);
    if (!isConsented(form)) throw invalidInput('INVALID', 'formId', 'There is no consent to withdraw.');
    await requireReconsent(tx, form, requiredReason('reason', input.reason, 'Withdrawing a consent'));
    await recalculateEvent(tx, form.event);
    return form;
  });
}
