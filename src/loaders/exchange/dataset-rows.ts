import sql, { empty, join, type Sql } from 'sql-template-tag';
import { throughCursor } from '../../database/cursor.js';
import { queryOne } from '../../database/statements.js';
import type { Values } from '../../domain/values.js';
import { WITHHELD } from '../../formats/extracts/model.js';
import type { Attestation, TrailReferences } from '../../formats/odm/write-trail.js';
import type { Resource } from '../../permissions/resource.js';
import { AT_PARTICIPANT } from '../casebooks/participants.js';
import { storedValues } from '../casebooks/stored-values.js';
import { allOf, loadPage, type Page, type PageRequest, type SortKey } from '../core/paging.js';
import type { LoaderContext } from '../core/source.js';
import { listedEntries } from '../review/audit-visibility.js';
import { approvedCodes } from './dataset-codes.js';
import { cellsOf, itemOidsOf, type DatasetSource, type DatasetTable } from './dataset-tables.js';
import type { DatasetView } from './dataset-view.js';

type SourceRow = Omit<DatasetSource, 'values'> & { itemValues: Values | null; sealedValues: string | null };

export interface DatasetRowRecord {
  cells: { value: string | null; withheld: boolean; resource: Resource }[];
  resource: Resource;
}

const BATCH = 250;
const NOTHING: ReadonlySet<string> = new Set();

// A date costs more to parse than the rest of a row, so the enrolment's is read only where it is shown.
const COLUMNS = sql`p.id AS participant_id, p.label, p.signed, CASE WHEN e.id IS NULL THEN p.created_at END AS enrolled_at,
  p.site_id, s.oid AS site_oid, s.name AS site_name,
  e.id AS event_id, coalesce(e.oid, '') AS event_oid, coalesce(e.repeat, 0) AS event_repeat, e.status AS event_status,
  e.start_date, e.end_date, f.id AS form_id, f.oid AS form_oid, coalesce(f.repeat, 0) AS form_repeat, f.version_oid,
  f.status AS form_status, f.item_values, f.sealed_values`;

const among = (column: Sql, chosen: readonly string[] | undefined): Sql =>
  chosen ? sql`${column} = ANY(${chosen})` : sql`TRUE`;

/** The items of a source's form that the caller may read. */
export const readableIn = (
  view: DatasetView,
  { formId, siteId, eventOid, formOid }: DatasetSource,
): ReadonlySet<string> => (formId === null ? NOTHING : view.readable(siteId, eventOid, formOid));

/** The records behind a dataset, at the sites where the caller may run it. Previews and extracts read the same SQL. */
export class DatasetRowLoaders {
  constructor(private readonly source: LoaderContext) {}

  page(view: DatasetView, table: DatasetTable, request: PageRequest): Promise<Page<DatasetRowRecord>> {
    const { resource } = view.environment;
    return loadPage<SourceRow & { row: number }, DatasetRowRecord>(
      this.source.db,
      {
        name: `dataset rows ${table.name}`,
        resource,
        columns: sql`${COLUMNS}, ${approvedCodes(view)} AS codes, r.row`,
        from: sql`${this.from(view, table)} CROSS JOIN LATERAL (${this.rowNumbers(table)}) r`,
        where: [this.participants(view)],
        order: [...this.order(view), [sql`r.row`, 'int', ({ row }) => row]],
        build: (row) => {
          const source = this.open(row);
          const cells = cellsOf(table, source, readableIn(view, source), row.row).map((cell) =>
            cell === WITHHELD
              ? { value: null, withheld: true, resource }
              : { value: cell, withheld: false, resource },
          );
          return { cells, resource };
        },
      },
      request,
    );
  }

  /** How many sources `stream` gives. */
  async count(view: DatasetView, table?: DatasetTable): Promise<number> {
    const statement = sql`SELECT count(*)::int FROM ${this.from(view, table)} WHERE ${this.participants(view)}`;
    return (await queryOne<{ count: number }>(this.source.db, statement)).count;
  }

  /** In a transaction: the sources of one table, or else of whole casebooks, in order. Their values are not masked. */
  async *stream(view: DatasetView, table?: DatasetTable): AsyncGenerator<DatasetSource[]> {
    const order = this.order(view).map(([column]) => column);
    if (!table) order.splice(-1, 0, sql`array_position(${[...view.forms.keys()]}::text[], f.oid)`);
    const statement = sql`SELECT ${COLUMNS}, ${approvedCodes(view)} AS codes
      FROM ${this.from(view, table)} WHERE ${this.participants(view)} ORDER BY ${join(order)}`;
    for await (const rows of throughCursor<SourceRow>(this.source.db, 'dataset_sources', BATCH, statement))
      yield rows.map((row) => this.open(row));
  }

  /** The sites that have a participant in the view. */
  sites(view: DatasetView): Promise<{ oid: string; name: string }[]> {
    return this.source.db.query(sql`
      SELECT s.oid, s.name FROM sites s
      WHERE EXISTS (SELECT FROM participants p WHERE p.site_id = s.id AND ${this.participants(view)}) ORDER BY s.position`);
  }

  /** Who changed a value of these participants or signed for them, and with what words. */
  async trailReferences(view: DatasetView): Promise<TrailReferences> {
    const { db, access } = this.source;
    const ids = sql`SELECT p.id FROM participants p LEFT JOIN sites s ON s.id = p.site_id WHERE ${this.participants(view)}`;
    const users = await db.query<{ name: string }>(sql`
      SELECT a.actor_name AS name FROM audit_entries a JOIN participants p ON p.id = a.participant_id
      WHERE a.environment_id = ${view.environment.id} AND a.type = 'ITEM_VALUE' AND a.participant_id IN (${ids})
        AND ${access.scope('AUDIT_VIEW', AT_PARTICIPANT)} AND ${listedEntries(access, view.environment.id)}
      UNION SELECT signer_name FROM signatures WHERE participant_id IN (${ids}) ORDER BY 1`);
    const attestations = await db.query<Attestation>(
      sql`SELECT DISTINCT meaning, attestation FROM signatures WHERE participant_id IN (${ids}) ORDER BY 1, 2`,
    );
    return { users: users.map(({ name }) => name), attestations };
  }

  private participants({ environment, selection }: DatasetView): Sql {
    const reads = ['DATASET_RUN', 'PARTICIPANT_VIEW', 'EVENT_VIEW'] as const;
    return allOf([
      sql`p.environment_id = ${environment.id} AND NOT p.removed AND s.removed IS NOT TRUE`,
      ...reads.map((action) => this.source.access.scope(action, AT_PARTICIPANT)),
      among(sql`p.site_id`, selection.siteIds),
      among(sql`CASE WHEN p.signed THEN 'SIGNED' ELSE 'AVAILABLE' END`, selection.participantStatuses),
    ]);
  }

  private from({ eventOids, forms, selection }: DatasetView, table: DatasetTable | undefined): Sql {
    const placed = [...forms]
      .filter(([formOid]) => !table || formOid === table.formOid)
      .flatMap(([formOid, { placements }]) =>
        [...placements.keys()].map((eventOid) => ({ eventOid, formOid })),
      );
    const [inEvents, ofForms] = [
      placed.map(({ eventOid }) => eventOid),
      placed.map(({ formOid }) => formOid),
    ];
    const events = sql`e.participant_id = p.id AND NOT e.removed AND ${among(sql`e.status`, selection.eventStatuses)}
      AND e.oid = ANY(${table?.formOid === undefined ? eventOids : inEvents})`;
    const inForms = sql`f.event_id = e.id AND NOT f.removed AND ${among(sql`f.status`, selection.formStatuses)} AND ${
      table
        ? sql`f.oid = ${table.formOid ?? null}`
        : sql`(e.oid, f.oid) IN (SELECT * FROM unnest(${inEvents}::text[], ${ofForms}::text[]))`
    }`;
    // A casebook keeps the records that hold nothing, and a table does not go below its own level.
    const joined = (name: Sql, needed: boolean, on: Sql): Sql =>
      sql`${table && needed ? empty : sql`LEFT`} JOIN ${name} ON ${!table || needed ? on : sql`FALSE`}`;
    return sql`participants p LEFT JOIN sites s ON s.id = p.site_id
      ${joined(sql`events e`, table?.level !== 'participant', events)}
      ${joined(sql`forms f`, table?.formOid !== undefined, inForms)}`;
  }

  private order({ eventOids }: DatasetView): SortKey<SourceRow>[] {
    return [
      [sql`p.label`, 'text', (row) => row.label],
      [
        sql`coalesce(array_position(${eventOids}::text[], e.oid), 0)`,
        'int',
        (row) => eventOids.indexOf(row.eventOid) + 1,
      ],
      [sql`coalesce(e.repeat, 0)`, 'int', (row) => row.eventRepeat],
      [sql`coalesce(f.repeat, 0)`, 'int', (row) => row.formRepeat],
    ];
  }

  /** `groupRows` in SQL, so that a preview's pages and count are of rows. */
  private rowNumbers(table: DatasetTable): Sql {
    if (table.level !== 'group') return sql`SELECT 1 AS row`;
    const readable = this.source.access.scope('FORM_READ', { ...AT_PARTICIPANT, tags: sql`d.tags` });
    const items = sql`design_tags d WHERE (d.environment_id, d.event_oid, d.form_oid) = (p.environment_id, e.oid, f.oid)
      AND d.item_oid = ANY(${itemOidsOf(table)})`;
    return sql`
      SELECT split_part(k, ':', 1)::int AS row FROM jsonb_object_keys(f.item_values) k, ${items}
        AND d.item_oid = substr(k, strpos(k, ':') + 1) AND ${readable}
      UNION SELECT 1 FROM ${items} AND (${readable}) IS NOT TRUE`;
  }

  private open(row: SourceRow): DatasetSource {
    const { formId: id, itemValues, sealedValues } = row;
    const values =
      id === null || itemValues === null
        ? {}
        : storedValues(this.source.keys, { id, itemValues, sealedValues });
    return Object.assign(row, { values });
  }
}
