// Every change leaves an audit entry, so the entries say what goes into the feed, whatever made the change.
import type { DeferringQueryable } from '../../database/statements.js';
import { AUDITED_FIELDS } from '../../entities/audited-fields.js';
import { CONTACT_DETAILS, WHOLE_RECORD, type ChangeKind } from '../../entities/changes.js';
import type { AuditType } from '../../entities/enums.js';
import type { AuditEntryInput } from '../core/audit-entry.js';
import { insertPendingChanges } from './numbering.js';

type Touch = 'record' | 'contact' | 'item' | 'note' | 'query';

const touching = (touch: Touch, types: AuditType[]): [AuditType, Touch][] =>
  types.map((type) => [type, touch]);

/** What an entry of each type touches. Any other, such as a download or that a rule ran, changes no record. */
const TOUCHES = new Map([
  ...touching(
    'record',
    Object.values(AUDITED_FIELDS).flatMap((fields) => Object.values<AuditType>(fields)),
  ),
  ...touching('record', ['PARTICIPANT_ADDED', 'PARTICIPANT_ACCOUNT', 'EVENT_ADDED', 'FORM_ADDED']),
  ...touching('record', ['SIGNATURE', 'CONSENT_SIGNATURE']),
  ...touching('contact', ['PARTICIPANT_CONTACT']),
  ...touching('item', ['ITEM_VALUE', 'ITEM_VERIFICATION', 'CODING_TERM', 'CODING_STATUS']),
  ...touching('note', ['ANNOTATION']),
  ...touching('query', ['DATA_QUERY_STATUS', 'DATA_QUERY_ASSIGNEE']),
]);

interface Touched {
  kind: ChangeKind;
  /** Any of the record's entries, for the ids that place it. */
  note: AuditEntryInput;
  written: Set<string>;
  /** Queries and notes are decided by other actions than values are. */
  discussed: Set<string>;
}

function kindOf(touch: Touch, { formId, eventId }: AuditEntryInput): ChangeKind {
  if (touch === 'query') return 'DATA_QUERY';
  if (formId) return 'FORM';
  return eventId ? 'EVENT' : 'PARTICIPANT';
}

function partOf(touch: Touch, { formId, field }: AuditEntryInput): string {
  if (touch === 'contact') return CONTACT_DETAILS;
  return touch !== 'record' && formId && field ? field : WHOLE_RECORD;
}

/** Writes one row, which names each changed record once. It gets its place in the feed after the commit. */
export function recordChanges(db: DeferringQueryable, notes: readonly AuditEntryInput[]): void {
  const records = new Map<string, Touched>();
  for (const note of notes) {
    const touch = TOUCHES.get(note.type);
    const id = touch === 'query' ? note.subjectId : (note.formId ?? note.eventId ?? note.participantId);
    if (!touch || !id) continue;
    let record = records.get(id);
    if (!record) {
      record = { kind: kindOf(touch, note), note, written: new Set(), discussed: new Set() };
      records.set(id, record);
    }
    record[touch === 'note' || touch === 'query' ? 'discussed' : 'written'].add(partOf(touch, note));
  }
  if (records.size === 0) return;
  const entries = [...records].map(([id, { kind, note, written, discussed }]) => ({
    kind,
    record_id: id,
    environment_id: note.environmentId,
    participant_id: note.participantId,
    event_id: note.eventId,
    form_id: note.formId,
    written: [...written],
    discussed: [...discussed],
  }));
  // Numbering would stop for good at an entry that it cannot store.
  if (entries.some((entry) => !entry.environment_id || !entry.participant_id))
    throw new Error('An audit entry about a clinical record does not say where it lies.');
  insertPendingChanges(db, entries);
}
