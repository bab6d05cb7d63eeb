import sql, { join, type Sql } from 'sql-template-tag';
import { isVerbatim, placedVerbatims } from '../../domain/design/coding.js';
import type { Design } from '../../domain/design/design.js';
import type { CodingEntity } from '../../entities/coding.js';
import type { CodingStatus } from '../../entities/enums.js';
import { forbidden } from '../../permissions/explain.js';
import type { Resource } from '../../permissions/resource.js';
import { cellScope } from '../../permissions/scope.js';
import type { FormLoaders, FormRecord } from '../casebooks/forms.js';
import { itemResource, type ItemLoaders, type ItemRecord } from '../casebooks/items.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../casebooks/participants.js';
import { loaderByParent } from '../core/batch.js';
import { filterConditions, type Filter } from '../core/filters.js';
import { parseUuids } from '../core/ids.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import { PARTICIPANT_IN_USE } from '../studies/at-site.js';
import type { EnvironmentLoaders, EnvironmentRecord } from '../studies/environments.js';

export const CODING_ACTIONS = ['CODING_CODE', 'CODING_REVIEW'] as const;

export type CodingKey = Pick<CodingEntity, 'formId' | 'itemOid' | 'row'>;

export interface CodingRecord extends CodingEntity {
  status: CodingStatus;
  verbatim: string;
  form: FormRecord;
  /** The item's resource, because a code needs the same permissions as its verbatim. */
  resource: Resource;
}

interface CodingFilterFields {
  statuses: CodingStatus[];
  siteIds: string[];
  participantId: string;
  formOid: string;
  itemOid: string;
}
export type CodingFilter = Filter<CodingFilterFields>;

interface WorkListRow extends CodingKey {
  label: string;
  eventPosition: number;
  eventRepeat: number;
  formPosition: number;
  formRepeat: number;
}

/**
 * A FROM clause of an environment's codings `c` and their verbatim items `d`. It excludes outdated codings, and those
 * of removed or archived records.
 */
export const activeCodingsSql = (environmentId: string, design: Design): Sql => sql`
  codings c JOIN forms f ON f.id = c.form_id AND c.status IS NOT NULL AND NOT c.outdated AND NOT f.removed
  JOIN events e ON e.id = f.event_id AND NOT e.removed
  JOIN participants p ON p.id = e.participant_id AND p.environment_id = ${environmentId} AND ${PARTICIPANT_IN_USE}
  JOIN json_to_recordset(${JSON.stringify(placedVerbatims(design).filter(({ archived }) => !archived))})
    AS d("eventOid" text, "formOid" text, "itemOid" text, tags text[], "eventPosition" int, "formPosition" int)
    ON (d."eventOid", d."formOid", d."itemOid") = (e.oid, f.oid, c.item_oid)`;

interface CodingDependencies {
  environments: EnvironmentLoaders;
  forms: FormLoaders;
  items: ItemLoaders;
}

export class CodingLoaders {
  // The text and `version` are read in one statement, so a concurrent edit cannot pair a new version with old text.
  private readonly byForm = loaderByParent(
    (ids) =>
      this.context.db.query<CodingEntity & { verbatim: string | null }>(sql`
        SELECT c.*, f.item_values ->> (c.row || ':' || c.item_oid) AS verbatim
        FROM codings c JOIN forms f ON f.id = c.form_id WHERE c.form_id = ANY(${ids}) AND NOT c.outdated`),
    (row) => row.formId,
    (_form: FormRecord, rows) => rows,
  );

  constructor(
    private readonly context: LoaderContext,
    private readonly loaders: CodingDependencies,
  ) {}

  /**
   * Returns an item's coding, or null unless the item is a verbatim with text and the caller is staff who may read it.
   */
  async of({ form, design, oid, row, value }: ItemRecord): Promise<CodingRecord | null> {
    // Participants never see codings, just as they never see queries.
    if (this.context.access.principal.kind === 'PARTICIPANT') return null;
    const { source } = await this.loaders.environments.design(form.event.participant);
    // Codings are not rebuilt from the audit trail, so a form that is read as of a past time has none.
    if (value === null || design.contact || form.pastValues || !isVerbatim(source, form.oid, oid))
      return null;
    if (!form.resource.modules.includes('CODING')) throw forbidden('CODING_CODE', 'MODULE_OFF');
    const stored = (await this.byForm.load(form)).find((each) => each.itemOid === oid && each.row === row);
    if (!stored?.status) return null;
    // A value that was saved while its item was a contact item stays encrypted until it is edited, so it is missing
    // from `item_values`. It cannot have changed, so the value that was already loaded is safe to use.
    const verbatim = stored.verbatim ?? value;
    return { ...stored, status: stored.status, verbatim, form, resource: itemResource(form, design) };
  }

  async byKey({ formId, itemOid, row }: CodingKey): Promise<CodingRecord | null> {
    const form = await this.loaders.forms.byId(formId);
    return form?.design.items.has(itemOid) ? this.of(await this.loaders.items.one(form, itemOid, row)) : null;
  }

  /** A coder's work list, in casebook order. */
  async workList(
    environment: EnvironmentRecord,
    request: PageRequest & { filter?: CodingFilter | null },
  ): Promise<Page<CodingRecord>> {
    const { db, access } = this.context;
    const columns = { ...PARTICIPANT_SCOPE_COLUMNS, tags: sql`d.tags` };
    return loadPage<WorkListRow, CodingRecord>(
      db,
      {
        name: 'codings',
        resource: environment.resource,
        columns: sql`c.form_id, c.item_oid, c.row, p.label, d."eventPosition", e.repeat AS event_repeat,
          d."formPosition", f.repeat AS form_repeat`,
        from: activeCodingsSql(environment.id, await this.loaders.environments.design(environment)),
        where: [
          access.scope('FORM_READ', columns),
          join(
            CODING_ACTIONS.map((action) => cellScope(access.matrix, access.principal, action, columns)),
            ' OR ',
          ),
          ...filterConditions<CodingFilterFields>(request.filter ?? {}, {
            statuses: (statuses) => sql`c.status = ANY(${statuses})`,
            siteIds: (ids) => sql`p.site_id = ANY(${parseUuids(ids, 'Site')})`,
            participantId: (id) => sql`p.id = ANY(${parseUuids(id, 'Participant')})`,
            formOid: (oid) => sql`f.oid = ${oid}`,
            itemOid: (oid) => sql`c.item_oid = ${oid}`,
          }),
        ],
        order: [
          [sql`p.label`, 'text', (row) => row.label],
          [sql`d."eventPosition"`, 'int', (row) => row.eventPosition],
          [sql`e.repeat`, 'int', (row) => row.eventRepeat],
          [sql`d."formPosition"`, 'int', (row) => row.formPosition],
          [sql`f.repeat`, 'int', (row) => row.formRepeat],
          [sql`c.row`, 'int', (row) => row.row],
          [sql`c.item_oid`, 'text', (row) => row.itemOid],
        ],
        build: (row) => this.byKey(row),
      },
      request,
    );
  }
}
