import { BYTE_ORDER_MARK, CSV_MEDIA_TYPE, csvLine, type CsvCell } from '../../formats/csv.js';
import { startQueryTable, type PrintedQuery } from '../../formats/pdf/records.js';
import { formatTimestamp } from '../../formats/pdf/report.js';
import { remark } from '../../formats/pdf/text.js';
import {
  queryFilterConditions,
  type DataQueryFilter,
  type DataQueryPageRequest,
} from '../../loaders/review/query-filter.js';
import type { Action } from '../../permissions/actions.js';
import { withoutContact } from '../../permissions/derived-matrix.js';
import type { Transaction } from '../core/transaction.js';
import { fileName, enumLabel } from '../files/display-names.js';
import { generateFile, type GenerationContext } from '../files/generate.js';
import { batchesOf } from '../files/pages.js';
import { printDocument } from '../files/print.js';
import { withDerivedMatrix, type JobKind, type JobRun } from '../jobs/job.js';
import { toPrintedQuery } from './printed.js';

export type QuerySelection = { environmentId: string } & Pick<DataQueryPageRequest, 'filter' | 'orderBy'>;

const BATCH_SIZE = 200;

async function* loadQueryBatches(
  job: JobRun,
  generation: GenerationContext,
  action: Action,
  { filter, orderBy }: QuerySelection,
): AsyncGenerator<PrintedQuery[]> {
  const { tx, environment, contents } = generation;
  const { siteIds, participantId, formOid } = filter ?? {};
  contents.search = { siteIds, participantId, formOid };
  for await (const queries of batchesOf(job, tx, BATCH_SIZE, (page) =>
    tx.loaders.queries.page(environment, { ...page, filter, orderBy }),
  )) {
    const allowed = queries.filter(({ resource }) => tx.access.can(action, resource));
    yield await Promise.all(allowed.map((query) => toPrintedQuery(generation, query)));
  }
}

/** Throws if the filter is invalid, exactly as the list of queries does. */
const validateFilter = ({ access }: Transaction, { environmentId, filter }: QuerySelection): unknown =>
  queryFilterConditions(access, environmentId, filter ?? {});

const COLUMNS: Record<string, (query: PrintedQuery) => CsvCell> = {
  Participant: ({ participant }) => participant,
  Site: ({ site }) => site,
  Event: ({ event }) => event,
  Form: ({ form }) => form,
  Item: ({ item }) => item,
  Value: ({ value }) => value,
  Type: ({ type }) => type,
  Status: ({ status }) => status,
  Text: ({ thread }) => thread[0]?.text,
  Assignee: ({ assignee }) => assignee,
  'Days open': ({ daysOpen }) => daysOpen,
  'Opened by': ({ thread }) => thread[0]?.author,
  'Opened at': ({ thread }) => thread[0]?.at.toISOString(),
  Replies: ({ thread }) =>
    thread
      .slice(1)
      .map(
        ({ at, author, status, text }) =>
          `${formatTimestamp(at)}, ${author}, ${status}${text === null ? '' : `: ${text}`}`,
      )
      .join('\n'),
};

export const QUERIES_DOWNLOAD: JobKind<QuerySelection> = {
  name: 'QUERIES_DOWNLOAD',
  description: 'Queries, as CSV.',
  check: validateFilter,
  run: (job, selection) =>
    generateFile(withDerivedMatrix(job, withoutContact), {
      action: 'QUERY_DOWNLOAD',
      environmentId: selection.environmentId,
      mediaType: CSV_MEDIA_TYPE,
      readOnly: true,
      async make(generation) {
        const { environment, at, write } = generation;
        await write(BYTE_ORDER_MARK + csvLine(Object.keys(COLUMNS)));
        for await (const queries of loadQueryBatches(job, generation, 'QUERY_DOWNLOAD', selection))
          await write(
            queries.map((query) => csvLine(Object.values(COLUMNS).map((cell) => cell(query)))).join(''),
          );
        return fileName([environment.protocol || environment.studyName, 'queries'], at, 'csv');
      },
    }),
};

/** Describes the filter for the cover. It does not name the filtered records, because access to them can change. */
function describeFilter(filter: DataQueryFilter): string {
  const { statuses, siteIds, participantId, formOid, assigneeId, automatic, minDaysOpen } = filter;
  const parts = [
    statuses && `status ${statuses.map(enumLabel).join(' or ')}`,
    siteIds && 'selected sites',
    participantId != null && 'one participant',
    formOid != null && `form ${formOid}`,
    assigneeId != null && 'one assignee',
    automatic != null && (automatic ? 'automatic' : 'manual'),
    minDaysOpen != null && `open for ${minDaysOpen} days or more`,
  ].filter(Boolean);
  return parts.length === 0 ? 'None' : `Only: ${parts.join('; ')}`;
}

export const QUERIES_PRINT: JobKind<QuerySelection> = {
  name: 'QUERIES_PRINT',
  description: 'Queries, as PDF.',
  check: validateFilter,
  run: (job, selection) =>
    printDocument(withDerivedMatrix(job, withoutContact), 'QUERY_PRINT', selection.environmentId, () => ({
      title: 'Queries',
      notes: [
        'This lists the queries that its maker may read, with the present value of what each is about. Queries about contact items are left out.',
      ],
      landscape: true,
      depth: 1,
      async print(printing) {
        const { report } = printing;
        report.heading(0, 'Queries');
        const addRow = startQueryTable(report, true);
        let count = 0;
        for await (const queries of loadQueryBatches(job, printing, 'QUERY_PRINT', selection)) {
          queries.forEach(addRow);
          count += queries.length;
          await report.flush();
        }
        if (count === 0) report.paragraph(remark('No query matches.'));
        return [
          ['Filter', describeFilter(selection.filter ?? {})],
          ['Queries', String(count)],
        ];
      },
    })),
};
