import type { EventRecord } from '../../loaders/casebooks/events.js';
import { applyDeferredTo } from '../alignment/apply-deferred.js';
import { updateAudited } from '../core/changes.js';
import { optionalText } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { recalculateEvent } from '../forms/recalculate.js';

export function setEventLocked(
  caller: Caller,
  input: { eventId: string; reason?: string | null },
  locked: boolean,
): Promise<EventRecord> {
  return transactWithLock(caller, 'Event', input.eventId, async (tx, event) => {
    tx.access.require('EVENT_LOCK', event.resource);
    const changed = await updateAudited(
      tx,
      event,
      { locked },
      { reason: optionalText('reason', input.reason) },
    );
    if (changed && !locked) {
      await recalculateEvent(tx, event);
      await applyDeferredTo(tx, event);
    }
    return event;
  });
}
