import type { EventStatus } from '../../entities/enums.js';
import { invalidInput } from '../../errors.js';
import { isActive, type EventRecord } from '../../loaders/casebooks/events.js';
import { updateAudited, markContentChanged } from '../core/changes.js';
import { checkVersion, optionalText, requiredReason } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { recalculateEvent } from '../forms/recalculate.js';

/** The status changes that a user can request. All others happen automatically during data entry. */
const TRANSITIONS: Record<EventStatus, EventStatus[]> = {
  SCHEDULED: ['SKIPPED', 'STOPPED'],
  DATA_ENTRY_STARTED: ['COMPLETED', 'STOPPED'],
  COMPLETED: ['DATA_ENTRY_STARTED'],
  SKIPPED: ['SCHEDULED'],
  STOPPED: ['DATA_ENTRY_STARTED'],
};

export interface EventStatusRequest {
  eventId: string;
  status: string;
  expectedVersion?: number | null;
  reason?: string | null;
}

export async function applyEventStatus(
  tx: Transaction,
  event: EventRecord,
  input: Omit<EventStatusRequest, 'eventId'>,
): Promise<void> {
  tx.access.require('EVENT_CHANGE_STATUS', event.resource);
  checkVersion(event, input.expectedVersion);
  const possible = TRANSITIONS[event.status];
  const status = possible.find((each) => each === input.status);
  if (!status)
    throw invalidInput(
      'INVALID',
      'status',
      `An event that is ${event.status} can become ${possible.join(' or ')}.`,
    );
  const forms = await tx.loaders.forms.of(event);
  if (status === 'COMPLETED' && !forms.some((form) => form.status === 'COMPLETE' && isActive(form))) {
    throw invalidInput('INVALID', 'status', 'Completing an event needs at least one complete form.');
  }
  const resumed = event.status === 'STOPPED';
  await updateAudited(tx, event, { status }, { reason: optionalText('reason', input.reason) });
  await markContentChanged(tx, event);
  if (resumed) await recalculateEvent(tx, event);
  // Cached records still have the old status, which would wrongly allow a later write in this transaction.
  if (status === 'SKIPPED' || status === 'STOPPED') tx.clearLoaders();
}

export function changeEventStatus(caller: Caller, input: EventStatusRequest): Promise<EventRecord> {
  return transactWithLock(caller, 'Event', input.eventId, async (tx, event) => {
    // Otherwise a user could reopen the event to avoid giving a reason for changing its dates.
    if (event.status === 'COMPLETED' && input.status === 'DATA_ENTRY_STARTED')
      requiredReason('reason', input.reason, 'Reopening a completed event');
    await applyEventStatus(tx, event, input);
    return event;
  });
}
