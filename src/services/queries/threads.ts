import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import type { DataQueryStatus, EventDate } from '../../entities/enums.js';
import { DataQueryEntity } from '../../entities/queries.js';
import type { UserRecord } from '../../loaders/accounts/users.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { auditSubjectIds, type Actor, type AuditEntryInput } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';

/** The item, form or event date that a query is about. */
export interface QuerySubject {
  event: EventRecord;
  form: FormRecord | null;
  itemOid: string | null;
  row: number;
  eventDate?: EventDate | null;
}

export interface ThreadEntry {
  status: DataQueryStatus;
  text: string | null;
  actor?: Actor;
  /** The new assignee. Null unassigns the query, and undefined keeps the current assignee. */
  assignee?: UserRecord | null;
}

export const isOpen = (status: DataQueryStatus): boolean => status === 'NEW' || status === 'UPDATED';

/** Returns the audit entry fields that identify a subject. Text about a contact item is encrypted, like its value. */
export const subjectAuditFields = ({
  event,
  form,
  itemOid,
  row,
  eventDate,
}: QuerySubject): Partial<AuditEntryInput> & { sealed: boolean } => ({
  ...auditSubjectIds(form ?? event),
  field: itemOid ?? eventDate,
  row,
  sealed: itemOid !== null && form?.design.items.get(itemOid)?.contact === true,
});

/** Appends an entry to a query's thread, and sets the query's status to that of the entry. */
export async function addThreadEntry(
  tx: Transaction,
  query: QuerySubject & { id: string; status: DataQueryStatus | null },
  { status, text, actor = tx.principal, assignee }: ThreadEntry,
): Promise<void> {
  const { id } = query;
  const auditFields = { ...subjectAuditFields(query), actor, subjectId: id };
  const { sealed } = auditFields;
  const assigneeId = assignee?.id ?? null;
  await tx.query(sql`
    WITH entry AS (
      INSERT INTO data_query_entries (data_query_id, position, at, actor_kind, actor_id, actor_name, status, assignee_id, text, sealed)
      SELECT ${id}, count(*) + 1, clock_timestamp(), ${actor.kind}, ${actor.id}, ${actor.name}, ${status}, ${assigneeId},
        ${sealed && text !== null ? tx.runtime.keys.encrypt(text, id) : text}, ${sealed}
      FROM data_query_entries WHERE data_query_id = ${id}
    )
    UPDATE data_queries
    SET status = ${status}, closed_at = CASE WHEN NOT ${isOpen(status)} THEN coalesce(closed_at, clock_timestamp()) END,
      assignee_id = CASE WHEN ${assignee !== undefined} THEN ${assigneeId}::uuid ELSE assignee_id END
    WHERE id = ${id}`);
  tx.audit({
    ...auditFields,
    type: 'DATA_QUERY_STATUS',
    oldValue: query.status,
    newValue: status,
    reason: text,
  });
  if (assignee !== undefined)
    tx.audit({ ...auditFields, type: 'DATA_QUERY_ASSIGNEE', newValue: assignee?.username });
}

/** Creates a query with its first entry, and returns the query's ID. */
export async function startThread(
  tx: Transaction,
  subject: QuerySubject,
  { checkName, ...entry }: Omit<ThreadEntry, 'status'> & { checkName?: string },
): Promise<string> {
  const { event, form, itemOid, row } = subject;
  const id = randomUUID();
  await tx.manager.insert(DataQueryEntity, {
    id,
    environmentId: event.participant.environmentId,
    participantId: event.participantId,
    eventId: event.id,
    formId: form?.id ?? null,
    itemOid,
    row,
    eventDate: subject.eventDate ?? null,
    status: 'NEW',
    checkName: checkName ?? null,
    openedAt: () => 'clock_timestamp()',
  });
  if (form) (await tx.loaders.forms.queriedFormIds(event.participant)).add(form.id);
  await addThreadEntry(tx, { ...subject, id, status: null }, { ...entry, status: 'NEW' });
  return id;
}
