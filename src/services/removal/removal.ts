import { invalidInput } from '../../errors.js';
import type { RecordOf } from '../../loaders/loaders.js';
import { applyDeferredTo } from '../alignment/apply-deferred.js';
import type { ClinicalRecord } from '../core/audit-entry.js';
import { updateAudited, markContentChanged } from '../core/changes.js';
import { requiredReason } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { syncEventStatus } from '../forms/progress.js';
import { recalculateDependentsOfRecord } from '../forms/recalculate.js';
import { reserveEnrolmentSlot } from '../participants/cap.js';
import { closeQueriesAfterRemoval } from '../queries/automatic.js';

const REMOVE_ACTIONS = {
  Participant: 'PARTICIPANT_REMOVE',
  Event: 'EVENT_REMOVE',
  Form: 'FORM_REMOVE',
} as const;

/**
 * Marks a record as removed, or restores it. Nothing is deleted: the record stays readable, and the records inside it
 * keep their own state for a later restore.
 */
export async function applyRemoval(
  tx: Transaction,
  record: ClinicalRecord,
  removed: boolean,
  givenReason: string,
): Promise<void> {
  const noun = record.type.toLowerCase();
  tx.access.require(REMOVE_ACTIONS[record.type], record.resource);
  const reason = requiredReason('reason', givenReason, `${removed ? 'Removing' : 'Restoring'} the ${noun}`);
  if (record.removed === removed)
    throw invalidInput(
      'INVALID',
      `${noun}Id`,
      `The ${noun} is ${removed ? 'removed already' : 'not removed'}.`,
    );
  if (record.type === 'Participant' && !removed)
    await reserveEnrolmentSlot(tx, record.environmentId, 'participantId');

  await updateAudited(tx, record, { removed }, { reason });
  if (record.type === 'Form') await syncEventStatus(tx, record.event, record);
  await markContentChanged(tx, record);
  if (removed) await closeQueriesAfterRemoval(tx, record);
  await recalculateDependentsOfRecord(tx, record, 'all');
  if (!removed) await applyDeferredTo(tx, record);
}

export function setRemoved<Type extends keyof typeof REMOVE_ACTIONS>(
  caller: Caller,
  type: Type,
  { id, removed, reason }: { id: string; removed: boolean; reason: string },
): Promise<RecordOf<Type>> {
  return transactWithLock(caller, type, id, async (tx, record) => {
    await applyRemoval(tx, record, removed, reason);
    return record;
  });
}
