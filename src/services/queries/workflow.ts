import { invalidInput } from '../../errors.js';
import { parseUuid } from '../../loaders/core/ids.js';
import type { DataQueryRecord } from '../../loaders/review/queries.js';
import type { Resource } from '../../permissions/resource.js';
import { optionalText, requiredText } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { notifyAssignee } from './notify.js';
import { lockSubject, type SubjectInput } from './subjects.js';
import {
  addThreadEntry,
  subjectAuditFields,
  isOpen,
  startThread,
  type ThreadEntry,
  type QuerySubject,
} from './threads.js';

interface ReplyInput {
  dataQueryId: string;
  text?: string | null;
  assigneeId?: string | null;
  notify?: boolean | null;
}

/** Throws the same error for an unknown user as for one who cannot read the query, so it does not reveal who exists. */
async function resolveAssignee(
  tx: Transaction,
  resource: Resource,
  id: string | null | undefined,
): Promise<ThreadEntry['assignee']> {
  if (id == null) return id;
  const assignee = (await tx.loaders.staff.assignees(resource)).find(
    (user) => user.id === parseUuid(id, 'User'),
  );
  if (!assignee)
    throw invalidInput('INVALID', 'assigneeId', 'The assignee must be a user who can read this query.');
  return assignee;
}

export function openQuery(
  caller: Caller,
  input: SubjectInput & Pick<ReplyInput, 'assigneeId' | 'notify'> & { text: string },
): Promise<{ type: 'DataQuery'; id: string }> {
  return transact(caller, async (tx) => {
    const subject = await lockSubject(tx, 'QUERY_WRITE', input);
    const text = requiredText('text', input.text);
    const assignee = await resolveAssignee(tx, subject.resource, input.assigneeId ?? undefined);
    const id = await startThread(tx, subject, { text, assignee });
    if (input.notify) await notifyAssignee(tx, { ...subject, id }, assignee);
    return { type: 'DataQuery', id };
  });
}

/** Replies to an open query or, if `reopen` is true, reopens a closed one. */
export function replyToQuery(
  caller: Caller,
  input: ReplyInput,
  { reopen }: { reopen: boolean },
): Promise<DataQueryRecord> {
  return transactWithLock(caller, 'DataQuery', input.dataQueryId, async (tx, query) => {
    tx.access.require(reopen ? 'QUERY_CLOSE' : 'QUERY_WRITE', query.resource);
    if (isOpen(query.status) === reopen) {
      throw invalidInput(
        'INVALID',
        'dataQueryId',
        reopen ? 'The query is open already.' : 'The query is closed.',
      );
    }
    const text = requiredText('text', input.text);
    const assignee = await resolveAssignee(tx, query.resource, input.assigneeId);
    await addThreadEntry(tx, query, { status: 'UPDATED', text, assignee });
    if (input.notify) await notifyAssignee(tx, query, assignee);
    return query;
  });
}

/** Closes a query in the caller's transaction. A Closed Modified query can be closed again, to record its review. */
export async function applyClose(
  tx: Transaction,
  query: DataQueryRecord,
  text: string | null | undefined,
): Promise<void> {
  tx.access.require('QUERY_CLOSE', query.resource);
  if (query.status === 'CLOSED') throw invalidInput('INVALID', 'dataQueryId', 'The query is closed already.');
  await addThreadEntry(tx, query, { status: 'CLOSED', text: optionalText('text', text) });
}

export function closeQuery(caller: Caller, input: ReplyInput): Promise<DataQueryRecord> {
  return transactWithLock(caller, 'DataQuery', input.dataQueryId, async (tx, query) => {
    await applyClose(tx, query, input.text);
    return query;
  });
}

export function addAnnotation(caller: Caller, input: SubjectInput & { text: string }): Promise<QuerySubject> {
  return transact(caller, async (tx) => {
    const subject = await lockSubject(tx, 'ANNOTATION_ADD', input);
    tx.audit({
      ...subjectAuditFields(subject),
      type: 'ANNOTATION',
      newValue: requiredText('text', input.text),
    });
    return subject;
  });
}
