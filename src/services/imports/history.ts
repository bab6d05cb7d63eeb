// What happened in another system is kept as entries of its own types, by the importer and at the time of the import.
import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import type { AuditEntryRow } from '../../entities/audit.js';
import { IMPORTED_TYPES, type DataQueryStatus } from '../../entities/enums.js';
import { rowFault } from '../../formats/imports/row.js';
import { describeSource, type History, type SourceRecord } from '../../formats/odm/history.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { participantStream, decryptEntry } from '../../loaders/review/audit-masking.js';
import { queriedResource } from '../../loaders/review/queries.js';
import { auditSubjectIds, type AuditEntryInput } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import { addEntry, auditPlace, isOpen, startThread, type Subject } from '../queries/threads.js';

type Thread = Extract<History, { notes: unknown }>;
type Place = Omit<AuditEntryInput, 'type'>;

/** The source's records at one place that are here already, each with the query that it went into. */
type Known = ReadonlyMap<string, string | null>;

const STATUSES = new Map<string, DataQueryStatus>([
  ['new', 'NEW'],
  ['updated', 'UPDATED'],
  ['resolution proposed', 'UPDATED'],
  ['closed', 'CLOSED'],
  ['not applicable', 'CLOSED'],
  ['closed modified', 'CLOSED_MODIFIED'],
]);

export const statusOf = ({ kind = 'updated' }: SourceRecord): DataQueryStatus | undefined =>
  STATUSES.get(kind.toLowerCase().replace(/[-_]/g, ' '));

/** A record about a whole participant or form could quote anything in it, and is as restricted as all of that. */
function placeOf(subject: Subject | ParticipantRecord, { type, record }: Exclude<History, Thread>): Place {
  if ('type' in subject) {
    const quotes = record.oldValue ?? record.newValue ?? (type === 'auditRecord' ? record.text : undefined);
    return { ...auditSubjectIds(subject), sealed: quotes !== undefined };
  }
  const { form, itemOid } = subject;
  if (!form || itemOid !== null || type !== 'auditRecord') return auditPlace(subject);
  const restricted = [...form.design.items.values()].filter(
    (item) => item.accessTags.length > form.resource.tags.length,
  );
  return {
    ...auditPlace(subject),
    reasonCovers: restricted.length > 0 ? restricted.map(({ oid }) => oid) : null,
    sealed: restricted.some(({ contact }) => contact),
  };
}

/** An event's queries and annotations are about its start date, and the rest about the event. */
export function eventHistory(event: EventRecord, history: History[] = []): [Subject, History[]][] {
  const subject = { event, form: null, itemOid: null, row: 1 };
  return [
    [subject, history.filter((each) => 'record' in each)],
    [{ ...subject, eventDate: 'START_DATE' }, history.filter((each) => 'notes' in each)],
  ];
}

/** The caller has flushed, so that the trail holds what earlier rows added. */
export async function knownHistory(tx: Transaction, subject: Subject | ParticipantRecord): Promise<Known> {
  const { participantId, eventId, formId, field, row } =
    'type' in subject ? auditSubjectIds(subject) : auditPlace(subject);
  const entries = await tx.query<AuditEntryRow>(sql`
    SELECT * FROM audit_entries WHERE stream = ${participantStream(participantId ?? '')} AND type = ANY(${IMPORTED_TYPES})
      AND (event_id, form_id, field, "row") IS NOT DISTINCT FROM
        (${eventId ?? null}::uuid, ${formId ?? null}::uuid, ${field ?? null}::text, ${row ?? null}::int)`);
  return new Map(
    entries.map((entry) => [decryptEntry(tx.runtime.keys, entry).reason ?? '', entry.subjectId]),
  );
}

/** A note is known by its thread and its place in it, since a source need not give IDs. */
const notesOf = ({ id, notes }: Thread, twin: number): { note: SourceRecord; stored: string }[] =>
  notes.map((note, index) => ({
    note,
    stored: JSON.stringify({ ...note, thread: id ?? [notes[0]?.text, twin], position: index + 1 }),
  }));

async function importQuery(
  tx: Transaction,
  subject: Subject,
  thread: Thread,
  twin: number,
  known: Known,
): Promise<void> {
  const resource = queriedResource(subject.event, subject.form, subject.itemOid);
  tx.access.require('QUERY_WRITE', resource);
  let query: { id: string; status: DataQueryStatus } | undefined;
  for (const { note, stored } of notesOf(thread, twin)) {
    const earlier = known.get(stored);
    if (earlier) {
      query = await queryOne<typeof query & object>(
        tx,
        sql`SELECT id, status FROM data_queries WHERE id = ${earlier}`,
      );
      continue;
    }
    const [stated, text] = [statusOf(note) ?? 'UPDATED', describeSource(note)];
    const status = isOpen(stated) ? (query ? 'UPDATED' : 'NEW') : stated;
    if (!isOpen(status) || (query && !isOpen(query.status))) tx.access.require('QUERY_CLOSE', resource);
    if (query) await addEntry(tx, { ...subject, ...query }, { status, text });
    else {
      query = { id: await startThread(tx, subject, { text }), status: 'NEW' };
      if (!isOpen(status)) await addEntry(tx, { ...subject, ...query }, { status, text: null });
    }
    query.status = status;
    tx.audit({ ...auditPlace(subject), type: 'IMPORTED_NOTE', subjectId: query.id, reason: stored });
  }
}

function importAnnotation(
  tx: Transaction,
  subject: Subject,
  thread: Thread,
  twin: number,
  known: Known,
): void {
  tx.access.require('ANNOTATION_ADD', queriedResource(subject.event, subject.form, subject.itemOid));
  for (const { note, stored } of notesOf(thread, twin).filter((each) => !known.has(each.stored))) {
    tx.audit({
      ...auditPlace(subject),
      type: 'ANNOTATION',
      newValue: describeSource({ ...note, kind: undefined }),
    });
    tx.audit({ ...auditPlace(subject), type: 'IMPORTED_NOTE', reason: stored });
  }
}

/** Adds what is not `known`. Queries and annotations become live ones as well, each text marked with its origin. */
export async function importHistory(
  tx: Transaction,
  subject: Subject | ParticipantRecord,
  history: History[],
  known: Known = new Map(),
): Promise<void> {
  const openings: (string | undefined)[] = [];
  for (const each of history) {
    if ('record' in each) {
      const reason = JSON.stringify(each.record);
      const type = each.type === 'signature' ? 'IMPORTED_SIGNATURE' : 'IMPORTED_AUDIT_RECORD';
      if (!known.has(reason)) tx.audit({ ...placeOf(subject, each), type, reason });
      continue;
    }
    if ('type' in subject)
      throw rowFault('invalidNote', 'A query or annotation must be about an event, form or item.');
    const twin = openings.filter((text) => text === each.notes[0]?.text).length;
    openings.push(each.notes[0]?.text);
    if (each.type === 'query') await importQuery(tx, subject, each, twin, known);
    else importAnnotation(tx, subject, each, twin, known);
  }
}
