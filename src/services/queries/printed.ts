import { shownValue } from '../../domain/values.js';
import type { PrintedQuery } from '../../formats/pdf/records.js';
import type { DataQueryRecord } from '../../loaders/review/queries.js';
import type { Generation } from '../files/generate.js';
import { eventTitle, formTitle, inWords, itemTitle, siteName } from '../files/wording.js';

/** Converts a query for a CSV or PDF file, and records the permissions that it needs in `FileContents`. */
export async function toPrintedQuery(
  { tx: { loaders }, contents }: Generation,
  query: DataQueryRecord,
): Promise<PrintedQuery> {
  const { event, form, itemOid, row, eventDate } = query;
  for (const action of ['QUERY_VIEW', 'FORM_READ'] as const)
    contents.note(action, event.participant, [event.oid, form?.oid ?? '', itemOid ?? '']);
  const [item, entries, site] = await Promise.all([
    form && itemOid !== null ? loaders.items.one(form, itemOid, row) : null,
    loaders.queries.entries(query),
    siteName(loaders, event.participant),
  ]);
  const date = eventDate && (eventDate === 'START_DATE' ? event.startDate : event.endDate);
  return {
    participant: event.participant.label,
    site,
    event: eventTitle(event),
    form: form && formTitle(form),
    item: item ? itemTitle(item.design, row) : eventDate && inWords(eventDate),
    value: item?.value == null ? date : shownValue(item.design, item.value),
    type: query.checkName === null ? 'Manual' : 'Automatic',
    status: inWords(query.status),
    assignee: query.assigneeName,
    daysOpen: query.daysOpen,
    thread: entries.map(({ at, actorName, status, text }) => ({
      at,
      author: actorName,
      status: inWords(status),
      text,
    })),
  };
}
