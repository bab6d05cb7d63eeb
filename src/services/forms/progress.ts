// How an event's status follows its forms.
import { isActive, type EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { updateAudited } from '../core/changes.js';
import type { Transaction } from '../core/transaction.js';

/** For a form that has just been given a value. */
export async function startDataEntry(tx: Transaction, form: FormRecord): Promise<void> {
  if (form.status !== 'NOT_STARTED') return;
  await updateAudited(tx, form, { status: 'IN_PROGRESS' });
  await updateAudited(tx, form.event, { status: 'DATA_ENTRY_STARTED' });
}

/** After `changed` was completed, reopened, cleared, removed or restored. A skipped or stopped event stays so. */
export async function settleEvent(tx: Transaction, event: EventRecord, changed: FormRecord): Promise<void> {
  if (event.status === 'SKIPPED' || event.status === 'STOPPED') return;
  const forms = (await tx.loaders.forms.of(event)).filter(isActive);
  const complete = forms.filter(({ status }) => status === 'COMPLETE').length;
  // An event that was completed by hand stays complete until one of its forms goes back.
  const wentBack = !changed.removed && changed.status !== 'COMPLETE';
  if (complete > 0 && (complete === forms.length || (event.status === 'COMPLETED' && !wentBack))) {
    await updateAudited(tx, event, { status: 'COMPLETED' });
  } else if (event.status === 'COMPLETED' || complete > 0) {
    await updateAudited(tx, event, { status: 'DATA_ENTRY_STARTED' });
  }
}
