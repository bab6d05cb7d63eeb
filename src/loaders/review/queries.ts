import sql, { type Sql } from 'sql-template-tag';
import { sqlIn } from '../../database/statements.js';
import type { DataQueryEntity, DataQueryEntryRow } from '../../entities/queries.js';
import type { Resource } from '../../permissions/resource.js';
import { getOrThrow } from '../../util/maps.js';
import { mergeObjects } from '../../util/merge-objects.js';
import type { EventLoaders, EventRecord } from '../casebooks/events.js';
import type { FormLoaders, FormRecord } from '../casebooks/forms.js';
import { itemResource } from '../casebooks/items.js';
import { loaderById, loaderByParent, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { allOf, loadPage, type Page } from '../core/paging.js';
import type { EnvironmentRecord } from '../studies/environments.js';
import {
  DAYS_OPEN,
  QUERIES_TABLE,
  queryFilterConditions,
  readableQueryCondition,
  type DataQueryFilter,
  type DataQueryPageRequest,
} from './query-filter.js';

type DataQueryRow = DataQueryEntity & { assigneeName: string | null; daysOpen: number };
type EntryRow = DataQueryEntryRow & { assigneeName: string | null };

export interface DataQueryRecord extends DataQueryRow {
  type: 'DataQuery';
  event: EventRecord;
  form: FormRecord | null;
  resource: Resource;
}

export interface DataQueryEntryRecord extends EntryRow {
  resource: Resource;
}

export interface AgeBand {
  minDays: number;
  maxDays: number | null;
  count: number;
  resource: Resource;
}

/** The lower bound of each age band, in days. */
const AGE_BANDS = [0, 8, 15, 31, 61];

const COLUMNS = sql`q.*, ${DAYS_OPEN} AS days_open, (SELECT username FROM users WHERE id = q.assignee_id) AS assignee_name`;

/** Returns the resource of the item, form or event that a query is about. It decides who may access the query. */
export function queriedResource(
  event: EventRecord,
  form: FormRecord | null,
  itemOid: string | null,
): Resource {
  if (!form) return event.resource;
  return itemOid === null ? form.resource : itemResource(form, getOrThrow(form.design.items, itemOid));
}

export class DataQueryLoaders {
  private readonly queries = loaderById((ids) => this.select(sql`q.id ${sqlIn(ids)}`));
  private readonly byEvent = loaderByParent(
    (ids) => this.select(sql`q.event_id ${sqlIn(ids)}`),
    (query) => query.eventId,
    (_event: EventRecord, queries) => queries,
  );
  private readonly threads = loaderByParent(
    (ids) =>
      this.context.db.query<EntryRow>(
        sql`SELECT n.*, u.username AS assignee_name FROM data_query_entries n LEFT JOIN users u ON u.id = n.assignee_id
          WHERE data_query_id = ANY(${ids}) ORDER BY position`,
      ),
    (row) => row.dataQueryId,
    ({ id, resource }: DataQueryRecord, rows): DataQueryEntryRecord[] =>
      rows.map((row) => ({
        ...row,
        text: row.sealed && row.text !== null ? this.context.keys.decrypt(row.text, id) : row.text,
        resource,
      })),
  );

  constructor(
    private readonly context: LoaderContext,
    private readonly events: EventLoaders,
    private readonly forms: FormLoaders,
  ) {}

  byId(id: string): Promise<DataQueryRecord | null> {
    return this.queries.load(id);
  }

  entries(query: DataQueryRecord): Promise<DataQueryEntryRecord[]> {
    return this.threads.load(query);
  }

  /** Returns the queries on an event's dates, or on a form and its items. */
  async of(record: EventRecord | FormRecord): Promise<DataQueryRecord[]> {
    const [event, formId] = record.type === 'Form' ? [record.event, record.id] : [record, null];
    return (await this.byEvent.load(event)).filter((query) => query.formId === formId);
  }

  page(environment: EnvironmentRecord, request: DataQueryPageRequest): Promise<Page<DataQueryRecord>> {
    const order = request.orderBy ?? 'OLDEST_FIRST';
    return loadPage<DataQueryRow, DataQueryRecord>(
      this.context.db,
      {
        name: `dataQueries ${order}`,
        resource: environment.resource,
        columns: COLUMNS,
        from: QUERIES_TABLE,
        where: queryFilterConditions(this.context.access, environment.id, request.filter ?? {}),
        costlyCondition: readableQueryCondition(this.context.access),
        order: [
          [sql`q.opened_at`, 'timestamptz', (row) => row.openedAt],
          [sql`q.id`, 'uuid', (row) => row.id],
        ],
        descending: order === 'NEWEST_FIRST',
        build: (row) => this.build(row),
      },
      request,
    );
  }

  /** Counts the open queries in each age band. */
  async ageing(environment: EnvironmentRecord, filter: DataQueryFilter): Promise<AgeBand[]> {
    const conditions = [
      ...queryFilterConditions(this.context.access, environment.id, filter),
      readableQueryCondition(this.context.access),
      sql`q.closed_at IS NULL`,
    ];
    const counts = await this.context.db.query<{ band: number; count: number }>(sql`
      SELECT width_bucket(${DAYS_OPEN}, ${AGE_BANDS}::int[]) AS band, count(*)::int AS count
      FROM ${QUERIES_TABLE} WHERE ${allOf(conditions)} GROUP BY 1`);
    return AGE_BANDS.map((minDays, index) => {
      const next = AGE_BANDS[index + 1];
      const count = counts.find(({ band }) => band === index + 1)?.count ?? 0;
      return {
        minDays,
        maxDays: next === undefined ? null : next - 1,
        count,
        resource: environment.resource,
      };
    });
  }

  private async select(condition: Sql): Promise<DataQueryRecord[]> {
    const rows = await this.context.db.query<DataQueryRow>(sql`
      SELECT ${COLUMNS} FROM ${QUERIES_TABLE} WHERE ${condition} AND ${readableQueryCondition(this.context.access)}
      ORDER BY q.opened_at, q.id`);
    return mapVisible(rows, (row) => this.build(row));
  }

  private async build(row: DataQueryRow): Promise<DataQueryRecord | null> {
    // A form record already includes its event.
    const form = row.formId === null ? null : await this.forms.byId(row.formId);
    const event = form?.event ?? (await this.events.byId(row.eventId));
    if (!event || (row.formId !== null && !form)) return null;
    return mergeObjects(row, {
      type: 'DataQuery',
      event,
      form,
      resource: queriedResource(event, form, row.itemOid),
    });
  }
}
