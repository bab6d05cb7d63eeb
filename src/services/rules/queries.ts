import sql from 'sql-template-tag';
import type { DataQueryEntity } from '../../entities/queries.js';
import type { Transaction } from '../core/transaction.js';
import { addThreadEntry, isOpen, startThread } from '../queries/threads.js';
import { skipIfDenied, type ActionResult } from './action-result.js';
import type { TargetRecord, RuleLocation } from './locations.js';

/**
 * Finds the rule's query if it is still open and on the target item. A new design can make the target's path resolve
 * to another item. A query on the former item is then ignored, because acting on it would reveal the rule's earlier
 * result to readers of the new target.
 */
async function findOpenQuery(
  tx: Transaction,
  { assignment }: TargetRecord,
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
  location: RuleLocation,
  text: string,
  previousQueryId: string | null,
): Promise<ActionResult> {
  const { assignment, event, form, row } = location;
  const { target } = assignment;
  if (await findOpenQuery(tx, location, previousQueryId)) return { done: true };
  const denial = skipIfDenied(tx, 'QUERY_WRITE', (form ?? event).resource);
  if (denial) return denial;
  const subject = target.item
    ? { itemOid: target.item.oid }
    : ({ itemOid: null, eventDate: target.property === 'ENDDATE' ? 'END_DATE' : 'START_DATE' } as const);
  const dataQueryId = await startThread(tx, { event, form, row, ...subject }, { text, actor: tx.actor });
  return { done: true, detail: 'Raised a query.', dataQueryId };
}

export async function closeQuery(
  tx: Transaction,
  targetRecord: TargetRecord,
  id: string | null,
): Promise<ActionResult> {
  const { event, form } = targetRecord;
  const query = await findOpenQuery(tx, targetRecord, id);
  if (!query) return { done: true };
  const denial = skipIfDenied(tx, 'QUERY_CLOSE', (form ?? event).resource);
  if (denial) return denial;
  await addThreadEntry(
    tx,
    { ...query, event, form },
    { status: 'CLOSED', text: 'The rule passes now.', actor: tx.actor },
  );
  return { done: true, detail: 'Closed its query.' };
}
