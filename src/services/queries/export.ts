import { BYTE_ORDER_MARK, CSV_MEDIA_TYPE, csvLine, type CsvCell } from '../../formats/csv.js';
import { startQueryTable, type ExportedQuery } from '../../formats/pdf/records.js';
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
import { withDerivedPermissions, type JobKind, type JobRun } from '../jobs/job.js';
import { toExportedQuery } from './printed.js';

export type QuerySelection = { environmentId: string } & Pick<DataQueryPageRequest, 'filter' | 'orderBy'>;

const BATCH_SIZE = 200;

async function* loadQueryBatches(
  job: JobRun,
  generation: GenerationContext,
  action: Action,
  { filter, orderBy }: QuerySelection,
): AsyncGenerator<ExportedQuery[]> {
  const { tx, environment, contents } = generation;
  const { siteIds, participantId, formOid } = filter ?? {};
  // The record of a download stores this scope, because a list of the matching rows could reveal values.
  contents.search = { siteIds, participantId, formOid };
  for await (const queries of batchesOf(job, tx, BATCH_SIZE, (page) =>
    tx.loaders.queries.page(environment, { ...page, filter, orderBy }),
  )) {
    const allowed = queries.filter(({ resource }) => tx.access.can(action, resource));
    yield await Promise.all(allowed.map((query) => toExportedQuery(generation, query)));
  }
}

/** Throws if the filter is invalid, exactly as the list of queries does. */
const validateFilter = ({ access }: Transaction, { environmentId, filter }: QuerySelection): unknown =>
  queryFilterConditions(access, environmentId, filter ?? {});

const COLUMNS: Record<string, (query: ExportedQuery) => CsvCell> = {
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
    generateFile(withDerivedPermissions(job, withoutContact), {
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

/**
 * Describes the filter for the cover. It names no site, participant or assignee, because access to them can change. A
 * form's OID is part of the design, so it is printed.
 */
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
    printDocument(
      withDerivedPermissions(job, withoutContact),
      'QUERY_PRINT',
      selection.environmentId,
      () => ({
        title: 'Queries',
        notes: [
          'This lists the queries that the user who requested it may read, each with the current value of the queried item or date. Queries about contact items are left out.',
        ],
        landscape: true,
        contentsDepth: 1,
        async print(printing) {
          const { report } = printing;
          report.heading(0, 'Queries');
          const addRow = startQueryTable(report, { withParticipant: true });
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
      }),
    ),
};
