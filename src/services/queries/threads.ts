import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import type { DataQueryStatus, EventDate } from '../../entities/enums.js';
import { DataQueryEntity } from '../../entities/queries.js';
import type { UserRecord } from '../../loaders/accounts/users.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { auditSubjectIds, type Actor, type AuditEntryInput } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';

/** What a query is about. */
export interface Subject {
  event: EventRecord;
  form: FormRecord | null;
  itemOid: string | null;
  row: number;
  eventDate?: EventDate | null;
}

export interface Entry {
  status: DataQueryStatus;
  text: string | null;
  actor?: Actor;
  /** Hands the query to this user, or with null to nobody. */
  assignee?: UserRecord | null;
}

export const isOpen = (status: DataQueryStatus): boolean => status === 'NEW' || status === 'UPDATED';

/** Places an audit entry at a subject. What is said about a contact item is sealed like its value. */
export const auditPlace = ({
  event,
  form,
  itemOid,
  row,
  eventDate,
}: Subject): Partial<AuditEntryInput> & { sealed: boolean } => ({
  ...auditSubjectIds(form ?? event),
  field: itemOid ?? eventDate,
  row,
  sealed: itemOid !== null && form?.design.items.get(itemOid)?.contact === true,
});

/** Adds to a thread, which takes the entry's status. */
export async function addEntry(
  tx: Transaction,
  query: Subject & { id: string; status: DataQueryStatus | null },
  { status, text, actor = tx.principal, assignee }: Entry,
): Promise<void> {
  const { id } = query;
  const place = { ...auditPlace(query), actor, subjectId: id };
  const { sealed } = place;
  const assigneeId = assignee?.id ?? null;
  await tx.query(sql`
    WITH entry AS (
      INSERT INTO data_query_entries (data_query_id, position, at, actor_kind, actor_id, actor_name, status, assignee_id, text, sealed)
      SELECT ${id}, count(*) + 1, clock_timestamp(), ${actor.kind}, ${actor.id}, ${actor.name}, ${status}, ${assigneeId},
        ${sealed && text !== null ? tx.runtime.keys.seal(text, id) : text}, ${sealed}
      FROM data_query_entries WHERE data_query_id = ${id}
    )
    UPDATE data_queries
    SET status = ${status}, closed_at = CASE WHEN NOT ${isOpen(status)} THEN coalesce(closed_at, clock_timestamp()) END,
      assignee_id = CASE WHEN ${assignee !== undefined} THEN ${assigneeId}::uuid ELSE assignee_id END
    WHERE id = ${id}`);
  tx.audit({ ...place, type: 'DATA_QUERY_STATUS', oldValue: query.status, newValue: status, reason: text });
  if (assignee !== undefined)
    tx.audit({ ...place, type: 'DATA_QUERY_ASSIGNEE', newValue: assignee?.username });
}

/** Gives the new query's id. */
export async function startThread(
  tx: Transaction,
  subject: Subject,
  { checkName, ...entry }: Omit<Entry, 'status'> & { checkName?: string },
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
  if (form) (await tx.loaders.forms.queried(event.participant)).add(form.id);
  await addEntry(tx, { ...subject, id, status: null }, { ...entry, status: 'NEW' });
  return id;
}
