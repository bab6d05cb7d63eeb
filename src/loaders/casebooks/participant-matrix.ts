import type { Resource } from '../../permissions/resource.js';
import { toEventDefinitionRecord, type EventDefinitionRecord } from '../studies/designs.js';
import type { EventRecord } from './events.js';
import { EVENT_PROGRESS, type MatrixStatus } from './participant-filter.js';
import type { ParticipantRecord } from './participants.js';

export interface EventSummary {
  definition: EventDefinitionRecord;
  status: MatrixStatus;
  count: number;
  signed: boolean;
  locked: boolean;
  resource: Resource;
}

/** A participant's row of the participant matrix: one cell for each event of the design. */
export function eventSummaries(
  { design, environmentId, resource }: ParticipantRecord,
  events: EventRecord[],
): EventSummary[] {
  return [...design.events.values()].map((definition) => {
    const occurrences = events.filter(({ oid, removed }) => oid === definition.oid && !removed);
    const all = (flag: 'signed' | 'locked'): boolean =>
      occurrences.length > 0 && occurrences.every((event) => event[flag]);
    return {
      definition: toEventDefinitionRecord(environmentId, definition, resource),
      status:
        EVENT_PROGRESS.find((status) => occurrences.some((event) => event.status === status)) ??
        'NOT_SCHEDULED',
      count: occurrences.length,
      signed: all('signed'),
      locked: all('locked'),
      resource,
    };
  });
}
