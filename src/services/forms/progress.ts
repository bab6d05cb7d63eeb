// Updates an event's status to match its forms.
import { isActive, type EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { updateAudited } from '../core/changes.js';
import type { Transaction } from '../core/transaction.js';

/** Marks a form and its event as started. Call it after the form is given a value. */
export async function startDataEntry(tx: Transaction, form: FormRecord): Promise<void> {
  if (form.status !== 'NOT_STARTED') return;
  await updateAudited(tx, form, { status: 'IN_PROGRESS' });
  await updateAudited(tx, form.event, { status: 'DATA_ENTRY_STARTED' });
}

/**
 * Updates an event's status after its form `changedForm` was completed, reopened, cleared, removed or restored. A
 * skipped or stopped event keeps its status.
 */
export async function syncEventStatus(
  tx: Transaction,
  event: EventRecord,
  changedForm: FormRecord,
): Promise<void> {
  if (event.status === 'SKIPPED' || event.status === 'STOPPED') return;
  const forms = (await tx.loaders.forms.of(event)).filter(isActive);
  const completeCount = forms.filter(({ status }) => status === 'COMPLETE').length;
  // An event that a user completed stays completed until one of its forms is reopened, cleared or restored incomplete.
  const becameIncomplete = !changedForm.removed && changedForm.status !== 'COMPLETE';
  if (
    completeCount > 0 &&
    (completeCount === forms.length || (event.status === 'COMPLETED' && !becameIncomplete))
  ) {
    await updateAudited(tx, event, { status: 'COMPLETED' });
  } else if (event.status === 'COMPLETED' || completeCount > 0) {
    await updateAudited(tx, event, { status: 'DATA_ENTRY_STARTED' });
  }
}
