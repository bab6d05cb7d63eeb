import type { EventRecord } from '../../loaders/casebooks/events.js';
import { applyDeferredTo } from '../alignment/catch-up.js';
import { change } from '../core/changes.js';
import { optionalText } from '../core/input.js';
import { transactOn } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { catchUp } from '../forms/recalculate.js';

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
