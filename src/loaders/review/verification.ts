import sql from 'sql-template-tag';
import type { PlacedItem } from '../../domain/design/design.js';
import type { FormVerification, ItemVerification, Placement } from '../../domain/design/model.js';
import { valueKey } from '../../domain/values.js';
import type { Verification } from '../../entities/enums.js';
import type { Resource } from '../../permissions/resource.js';
import type { FormLoaders, FormRecord } from '../casebooks/forms.js';
import { itemResource, type ItemLoaders, type ItemRecord } from '../casebooks/items.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../casebooks/participants.js';
import { filterConditions, type Filter } from '../core/filters.js';
import { parseUuids } from '../core/ids.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import { PARTICIPANT_IN_USE } from '../studies/at-site.js';
import type { EnvironmentLoaders, EnvironmentRecord } from '../studies/environments.js';

export const VERIFICATION_STATUSES = [
  'NOT_APPLICABLE',
  'NOT_READY',
  'READY',
  'VERIFIED',
  'CHANGED_SINCE_VERIFIED',
] as const;
export type VerificationStatus = (typeof VERIFICATION_STATUSES)[number];

export const formRequirement = (placement: Placement): FormVerification =>
  placement.verification ?? 'NOT_REQUIRED';

export const itemRequirement = (form: FormRecord, item: PlacedItem): ItemVerification =>
  formRequirement(form.design) === 'ITEM_LEVEL' ? (item.verification ?? 'OPTIONAL') : 'NOT_APPLICABLE';

function verificationStatus(
  form: FormRecord,
  requirement: string,
  mark: Verification | null | undefined,
): VerificationStatus {
  if (requirement === 'NOT_APPLICABLE') return requirement;
  return mark ?? (form.status === 'COMPLETE' ? 'READY' : 'NOT_READY');
}

export interface FormVerificationRecord {
  form: FormRecord;
  requirement: FormVerification;
  status: VerificationStatus;
  resource: Resource;
}

export interface ItemVerificationRecord {
  item: ItemRecord;
  requirement: ItemVerification;
  status: VerificationStatus;
  resource: Resource;
}

export function toFormVerification(form: FormRecord): FormVerificationRecord {
  const requirement = formRequirement(form.design);
  return {
    form,
    requirement,
    status: verificationStatus(form, requirement, form.verification),
    resource: form.resource,
  };
}

interface VerificationFilterFields {
  statuses: VerificationStatus[];
  requirements: FormVerification[];
  siteIds: string[];
  participantId: string;
  formOid: string;
}
export type VerificationFilter = Filter<VerificationFilterFields>;

interface WorkListRow {
  id: string;
  label: string;
  eventPosition: number;
  eventRepeat: number;
  formPosition: number;
  repeat: number;
}

interface VerificationDependencies {
  environments: EnvironmentLoaders;
  forms: FormLoaders;
  items: ItemLoaders;
}

/** Loads the source data verification status of forms and items. */
export class VerificationLoaders {
  constructor(
    private readonly context: LoaderContext,
    private readonly loaders: VerificationDependencies,
  ) {}

  /** Returns the items that the caller may read. If the form is verified as a whole, each is NOT_APPLICABLE. */
  async items(form: FormRecord): Promise<ItemVerificationRecord[]> {
    return (await this.loaders.items.forVerification(form)).flatMap((item) => {
      const resource = itemResource(form, item.design);
      if (item.withheld || !this.context.access.can('SDV_VIEW_ITEMS', resource)) return [];
      const requirement = itemRequirement(form, item.design);
      return {
        item,
        requirement,
        status: verificationStatus(form, requirement, form.itemVerifications[valueKey(item.oid, item.row)]),
        resource,
      };
    });
  }

  /** A monitor's work list: the complete forms that can be verified, in casebook order. */
  async workList(
    environment: EnvironmentRecord,
    request: PageRequest & { filter?: VerificationFilter | null },
  ): Promise<Page<FormRecord>> {
    const { events } = await this.loaders.environments.design(environment);
    const placements = [...events.values()].flatMap((event) =>
      [...event.forms.values()]
        .filter((form) => !event.archived && !form.archived)
        .map((form) => ({
          event: event.oid,
          form: form.formOid,
          event_position: event.position,
          form_position: form.position,
          requirement: formRequirement(form),
          tags: form.accessTags,
        })),
    );
    const { db, access } = this.context;
    return loadPage<WorkListRow, FormRecord>(
      db,
      {
        name: 'formsToVerify',
        resource: environment.resource,
        columns: sql`f.id, f.repeat, p.label, e.repeat AS event_repeat, d.event_position, d.form_position`,
        from: sql`participants p JOIN events e ON e.participant_id = p.id JOIN forms f ON f.event_id = e.id
          JOIN json_to_recordset(${JSON.stringify(placements)})
            AS d(event text, form text, event_position int, form_position int, requirement text, tags text[])
            ON (d.event, d.form) = (e.oid, f.oid)`,
        where: [
          sql`p.environment_id = ${environment.id} AND ${PARTICIPANT_IN_USE} AND NOT (e.removed OR f.removed)`,
          sql`f.status = 'COMPLETE' AND d.requirement <> 'NOT_APPLICABLE'`,
          access.scope('SDV_VIEW_FORM', { ...PARTICIPANT_SCOPE_COLUMNS, tags: sql`d.tags` }),
          ...filterConditions<VerificationFilterFields>(request.filter ?? {}, {
            statuses: (statuses) => sql`coalesce(f.verification, 'READY') = ANY(${statuses})`,
            requirements: (requirements) => sql`d.requirement = ANY(${requirements})`,
            siteIds: (ids) => sql`p.site_id = ANY(${parseUuids(ids, 'Site')})`,
            participantId: (id) => sql`p.id = ANY(${parseUuids(id, 'Participant')})`,
            formOid: (oid) => sql`f.oid = ${oid}`,
          }),
        ],
        order: [
          [sql`p.label`, 'text', (row) => row.label],
          [sql`d.event_position`, 'int', (row) => row.eventPosition],
          [sql`e.repeat`, 'int', (row) => row.eventRepeat],
          [sql`d.form_position`, 'int', (row) => row.formPosition],
          [sql`f.repeat`, 'int', (row) => row.repeat],
        ],
        build: (row) => this.loaders.forms.byId(row.id),
      },
      request,
    );
  }
}
