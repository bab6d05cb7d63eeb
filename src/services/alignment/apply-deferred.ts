import { alignDueCodings } from '../coding/align.js';
import { SYSTEM_ACTOR, type ClinicalRecord } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import { hasDeferred, type CasebookScope } from '../deferred/queue.js';
import { alignDueCasebooks } from './casebooks.js';

const reason = 'This change waited for a lock or a status to be lifted.';

/**
 * Applies the deferred changes that are no longer blocked. Call it last in any service that unlocks, restores or lifts
 * a blocking status.
 */
export async function applyDeferred(tx: Transaction, casebooks: CasebookScope): Promise<void> {
  if (!(await hasDeferred(tx, casebooks))) return;
  await alignDueCasebooks(tx, casebooks, { actor: SYSTEM_ACTOR, reason });
  await alignDueCodings(tx, casebooks, reason);
}

/** Calls `applyDeferred` for the casebook that contains `record`. */
export function applyDeferredTo(tx: Transaction, record: ClinicalRecord): Promise<void> {
  const event = record.type === 'Form' ? record.event : record;
  const { id: participantId, environmentId } = event.type === 'Event' ? event.participant : event;
  return applyDeferred(tx, { environmentId, participantId });
}
