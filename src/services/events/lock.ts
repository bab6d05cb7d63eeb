import type { EventRecord } from '../../loaders/events.js';
import { change } from '../changes.js';
import { applyDeferredTo } from '../deferred/catch-up.js';
import { catchUp } from '../forms/recalculate.js';
import { optionalText } from '../input.js';
import { transactOn } from '../locks.js';
import type { Caller } from '../runtime.js';

export function setEventLocked(
  caller: Caller,
  input: { eventId: string; reason?: string | null },
  locked: boolean,
): Promise<EventRecord> {
  return transactOn(caller, 'Event', input.eventId, async (tx, event) => {
    tx.access.require('EVENT_LOCK', event.resource);
    const changed = await change(tx, event, { locked }, { reason: optionalText('reason', input.reason) });
    if (changed && !locked) {
      await catchUp(tx, event);
      await applyDeferredTo(tx, event);
    }
    return event;
  });
}
