import type { AuditEntryRow } from '../../entities/audit.js';
import type { ActorKind } from '../../entities/enums.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { participantStream } from '../../loaders/review/audit-masking.js';

export interface Actor {
  readonly kind: ActorKind;
  readonly id: string | null;
  readonly name: string;
}

/** The author of what follows automatically from a user's change. */
export const SYSTEM_ACTOR: Actor = { kind: 'SYSTEM', id: null, name: 'system' };

type GeneratedField = 'stream' | 'sequence' | 'at' | 'mac' | 'actorKind' | 'actorId' | 'actorName';

/**
 * An audit entry as a service supplies it. The actor, time, stream, sequence and MAC are filled in
 * later.
 */
export type AuditEntryInput = Pick<AuditEntryRow, 'type'> &
  Partial<Omit<AuditEntryRow, GeneratedField>> & { actor?: Actor; studyId?: string };

export type PendingAuditEntry = ReturnType<typeof withActor>;

/**
 * Adds the default actor, and sets every field in a fixed order: V8 reads objects of one shape
 * several times as fast.
 */
export const withActor = (entry: AuditEntryInput, actor: Actor) => ({
  type: entry.type,
  actor: entry.actor ?? actor,
  studyId: entry.studyId,
  environmentId: entry.environmentId ?? null,
  participantId: entry.participantId ?? null,
  eventId: entry.eventId ?? null,
  formId: entry.formId ?? null,
  subjectId: entry.subjectId ?? null,
  field: entry.field ?? null,
  row: entry.row ?? null,
  oldValue: entry.oldValue ?? null,
  newValue: entry.newValue ?? null,
  reason: entry.reason ?? null,
  reasonCovers: entry.reasonCovers ?? null,
  sealed: entry.sealed ?? false,
});

export type ClinicalRecord = ParticipantRecord | EventRecord | FormRecord;

/**
 * Returns the environment, participant, event and form ids for an audit entry about this record.
 */
export function auditSubjectIds(record: ClinicalRecord): Partial<AuditEntryInput> {
  const event = record.type === 'Form' ? record.event : record;
  const participant = event.type === 'Event' ? event.participant : event;
  return {
    environmentId: participant.environmentId,
    participantId: participant.id,
    eventId: event === participant ? null : event.id,
    formId: record === event ? null : record.id,
  };
}

/**
 * Returns the name of an entry's stream. Each participant has their own, so that writes to
 * different participants do not block each other.
 */
export function streamOf({ participantId, studyId }: AuditEntryInput): string {
  if (participantId) return participantStream(participantId);
  return studyId ? `study:${studyId}` : 'system';
}

/** Returns the text that an entry's MAC covers. Stored entries depend on this order. */
export const entryMacText = (
  previousMac: string,
  entry: Omit<AuditEntryRow, 'mac'>,
  at = entry.at.toISOString(),
): string =>
  JSON.stringify([
    'entry',
    previousMac,
    entry.stream,
    entry.sequence,
    at,
    entry.type,
    entry.actorKind,
    entry.actorId,
    entry.actorName,
    entry.environmentId,
    entry.participantId,
    entry.eventId,
    entry.formId,
    entry.subjectId,
    entry.field,
    entry.row,
    entry.oldValue,
    entry.newValue,
    entry.reason,
    entry.reasonCovers,
    entry.sealed,
  ]);

/**
 * Returns the text that a stream head's `seal` covers. The seal is a MAC, which reveals entries
 * removed from the end.
 */
export const headMacText = (head: { stream: string; sequence: number; mac: string }): string =>
  JSON.stringify(['head', head.stream, head.sequence, head.mac]);
