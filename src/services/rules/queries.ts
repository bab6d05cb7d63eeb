import sql from 'sql-template-tag';
import type { DataQueryEntity } from '../../entities/queries.js';
import type { Transaction } from '../transaction.js';
import { addEntry, isOpen, startThread } from '../queries/threads.js';
import { blocked, type Outcome } from './outcome.js';
import type { Holder, Place } from './places.js';

async function findOpen(tx: Transaction, id: string | null): Promise<DataQueryEntity | undefined> {
  if (id === null) return undefined;
  const queries = await tx.rows<DataQueryEntity>(sql`SELECT * FROM data_queries WHERE id = ${id}`);
  return queries.find(({ status }) => isOpen(status));
}

export async function raiseQuery(
  tx: Transaction,
  place: Place,
  text: string,
  earlierId: string | null,
): Promise<Outcome> {
  const { assignment, event, form, row } = place;
  const { target } = assignment;
  if (await findOpen(tx, earlierId)) return { done: true };
  const refusal = blocked(tx, 'QUERY_WRITE', (form ?? event).resource);
  if (refusal) return refusal;
  const subject = target.item
    ? { itemOid: target.item.oid }
    : ({ itemOid: null, eventDate: target.property === 'ENDDATE' ? 'END_DATE' : 'START_DATE' } as const);
  const dataQueryId = await startThread(tx, { event, form, row, ...subject }, { text, actor: tx.actor });
  return { done: true, detail: 'Raised a query.', dataQueryId };
}

export async function closeQuery(
  tx: Transaction,
  { event, form }: Holder,
  id: string | null,
): Promise<Outcome> {
  const query = await findOpen(tx, id);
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
