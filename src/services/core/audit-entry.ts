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
export const SYSTEM: Actor = { kind: 'SYSTEM', id: null, name: 'system' };

type Filled = 'stream' | 'sequence' | 'at' | 'mac' | 'actorKind' | 'actorId' | 'actorName';

/** What a service says about a change. The chain adds who, when and where in the stream. */
export type AuditEntryInput = Pick<AuditEntryRow, 'type'> &
  Partial<Omit<AuditEntryRow, Filled>> & { actor?: Actor; studyId?: string };

export type PendingAuditEntry = ReturnType<typeof withActor>;

/** Every field is set, in one order: notes of one shape are several times as fast to read. */
export const withActor = (note: AuditEntryInput, actor: Actor) => ({
  type: note.type,
  actor: note.actor ?? actor,
  studyId: note.studyId,
  environmentId: note.environmentId ?? null,
  participantId: note.participantId ?? null,
  eventId: note.eventId ?? null,
  formId: note.formId ?? null,
  subjectId: note.subjectId ?? null,
  field: note.field ?? null,
  row: note.row ?? null,
  oldValue: note.oldValue ?? null,
  newValue: note.newValue ?? null,
  reason: note.reason ?? null,
  reasonCovers: note.reasonCovers ?? null,
  sealed: note.sealed ?? false,
});

export type ClinicalRecord = ParticipantRecord | EventRecord | FormRecord;

/** The ids that place an entry in a casebook. */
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

/** A chain for each participant, so that writers to different participants do not wait for each other. */
export function streamOf({ participantId, studyId }: AuditEntryInput): string {
  if (participantId) return participantStream(participantId);
  return studyId ? `study:${studyId}` : 'system';
}

/** What an entry's MAC covers. Stored entries depend on this order. */
export const entryText = (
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

/** What the seal on the end of a chain covers. */
export const headText = (head: { stream: string; sequence: number; mac: string }): string =>
  JSON.stringify(['head', head.stream, head.sequence, head.mac]);
