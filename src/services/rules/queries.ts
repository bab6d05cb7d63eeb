import sql from 'sql-template-tag';
import type { DataQueryEntity } from '../../entities/queries.js';
import type { Transaction } from '../core/transaction.js';
import { addEntry, isOpen, startThread } from '../queries/threads.js';
import { blocked, type Outcome } from './outcome.js';
import type { Holder, Place } from './places.js';

/**
 * A new design can give the target's path to another item. A query on the former one is then no longer the rule's, or
 * what the rule does with it would tell the new target's readers what it had found.
 */
async function findOpen(
  tx: Transaction,
  { assignment }: Holder,
  id: string | null,
): Promise<DataQueryEntity | undefined> {
  if (id === null) return undefined;
  const queries = await tx.query<DataQueryEntity>(sql`SELECT * FROM data_queries WHERE id = ${id}`);
  return queries.find(
    ({ status, itemOid }) => isOpen(status) && itemOid === (assignment.target.item?.oid ?? null),
  );
}

export async function raiseQuery(
  tx: Transaction,
  place: Place,
  text: string,
  earlierId: string | null,
): Promise<Outcome> {
  const { assignment, event, form, row } = place;
  const { target } = assignment;
  if (await findOpen(tx, place, earlierId)) return { done: true };
  const refusal = blocked(tx, 'QUERY_WRITE', (form ?? event).resource);
  if (refusal) return refusal;
  const subject = target.item
    ? { itemOid: target.item.oid }
    : ({ itemOid: null, eventDate: target.property === 'ENDDATE' ? 'END_DATE' : 'START_DATE' } as const);
  const dataQueryId = await startThread(tx, { event, form, row, ...subject }, { text, actor: tx.actor });
  return { done: true, detail: 'Raised a query.', dataQueryId };
}

export async function closeQuery(tx: Transaction, holder: Holder, id: string | null): Promise<Outcome> {
  const { event, form } = holder;
  const query = await findOpen(tx, holder, id);
  if (!query) return { done: true };
  const refusal = blocked(tx, 'QUERY_CLOSE', (form ?? event).resource);
  if (refusal) return refusal;
  await addEntry(
    tx,
    { ...query, event, form },
    { status: 'CLOSED', text: 'The rule passes now.', actor: tx.actor },
  );
  return { done: true, detail: 'Closed its query.' };
}
