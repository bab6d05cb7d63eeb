import type { EventKind } from '../../domain/design/model.js';
import { MAX_NAME_LENGTH, requiredName } from '../core/input.js';
import { designEdit } from './edit.js';
import { requireEvent, newOid, placeAt } from './parts.js';

interface EventSettings {
  name?: string | null;
  kind?: EventKind | null;
  repeating?: boolean | null;
  position?: number | null;
}

export const addDesignEvent = designEdit<EventSettings & { eventOid?: string | null }>(
  'DESIGN_EVENT_ADD',
  ({ design }, input) => {
    const name = requiredName('name', input.name, MAX_NAME_LENGTH);
    const oid = newOid('eventOid', input.eventOid, 'SE', name, design.events);
    placeAt(
      design.events,
      { oid, name, kind: input.kind ?? 'VISIT', repeating: input.repeating ?? false, forms: [] },
      input.position,
    );
  },
);

export const updateDesignEvent = designEdit<EventSettings & { eventOid: string }>(
  'DESIGN_EVENT_EDIT',
  ({ design }, input) => {
    const event = requireEvent(design, input.eventOid);
    if (input.name != null) event.name = requiredName('name', input.name, MAX_NAME_LENGTH);
    event.kind = input.kind ?? event.kind;
    event.repeating = input.repeating ?? event.repeating;
    placeAt(design.events, event, input.position);
  },
);

export const archiveDesignEvent = designEdit<{ eventOid: string; archived: boolean }>(
  'DESIGN_EVENT_ARCHIVE',
  ({ design }, input) => {
    requireEvent(design, input.eventOid).archived = input.archived;
  },
);
