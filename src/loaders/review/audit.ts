import sql, { type Sql } from 'sql-template-tag';
import { sqlIn } from '../../database/statements.js';
import type { AuditEntryRow } from '../../entities/audit.js';
import { IMPORTED_TYPES, type AuditType } from '../../entities/enums.js';
import { describeSource, type SourceRecord } from '../../formats/odm/history.js';
import type { Access } from '../../permissions/access.js';
import { grantsAt, reachesAllSites } from '../../permissions/principal.js';
import type { Resource } from '../../permissions/resource.js';
import { mergeObjects } from '../../util/extended.js';
import type { EventRecord } from '../casebooks/events.js';
import type { FormRecord } from '../casebooks/forms.js';
import { AT_PARTICIPANT, type ParticipantRecord } from '../casebooks/participants.js';
import { termsOf, type Filter, type TimeOrder } from '../core/filters.js';
import { uuidsIn } from '../core/ids.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import type { LoaderContext } from '../core/source.js';
import type { Loaders } from '../loaders.js';
import type { EnvironmentRecord } from '../studies/environments.js';
import { mayReadEntry, mayReadReason, participantStream, decryptEntry } from './audit-masking.js';
import { LISTED_TYPE, listedEntries, listedType } from './audit-visibility.js';

interface Parts {
  participantId: string;
  eventId: string;
  formId: string;
  itemOid: string;
  siteIds: string[];
  changes: AuditType[];
  actorName: string;
  from: Date;
  until: Date;
}
export type AuditFilter = Filter<Parts>;

export interface AuditPageRequest extends PageRequest {
  filter?: AuditFilter | null;
  orderBy?: TimeOrder | null;
}

export interface AuditRecord extends Pick<
  AuditEntryRow,
  'at' | 'actorKind' | 'actorName' | 'field' | 'row' | 'oldValue' | 'newValue' | 'reason'
> {
  change: AuditType;
  participant: ParticipantRecord;
  event: EventRecord | null;
  form: FormRecord | null;
  withheld: boolean;
  reasonWithheld: boolean;
  imported?: SourceRecord & { sourceId?: string };
  resource: Resource;
}

/** Another system's record, which the entry holds in place of its reason. */
function importedParts(type: AuditType, stored: string | null): Partial<AuditRecord> {
  if (stored === null || !IMPORTED_TYPES.some((each) => each === type)) return {};
  const record = JSON.parse(stored) as SourceRecord;
  const { id: sourceId, oldValue = null, newValue = null } = record;
  return { oldValue, newValue, reason: describeSource(record), imported: { ...record, sourceId } };
}

const [FEW_SITES, FEW_PARTICIPANTS] = [10, 1000];

/**
 * Entries never change, so they cannot follow a participant to another site, and a page walks the study's trail. For
 * a few small sites most of that is passed over. This repeats the scope in a form that PostgreSQL answers from a hash table.
 */
function atFewSites({ principal }: Access, environmentId: string, filter: AuditFilter): Sql[] {
  // A matrix may let an Admin read beyond their roles.
  const grants =
    principal.kind === 'USER' && !principal.admin
      ? grantsAt(principal, { kind: 'environment', environmentId })
      : [];
  const own = grants.some(reachesAllSites) ? [] : grants.flatMap(({ siteIds }) => [...siteIds]);
  const siteIds = filter.siteIds ? uuidsIn(filter.siteIds, 'Site') : own;
  if (siteIds.length === 0 || siteIds.length > FEW_SITES || filter.participantId) return [];
  return [
    sql`(SELECT sum(participant_count) FROM sites WHERE id ${sqlIn(siteIds)}) > ${FEW_PARTICIPANTS}
      OR EXISTS (SELECT FROM participants WHERE id = a.participant_id AND site_id ${sqlIn(siteIds)})`,
  ];
}

const auditTerms = (access: Access, environmentId: string, filter: AuditFilter): Sql[] => [
  sql`a.environment_id = ${environmentId}`,
  access.scopeOfAll(['AUDIT_VIEW', 'PARTICIPANT_VIEW'], AT_PARTICIPANT),
  ...atFewSites(access, environmentId, filter),
  // That a rule acted says what it read. `Rule.activity` lists these to those who may know.
  sql`a.type <> 'RULE_ACTION'`,
  ...termsOf<Parts>(filter, {
    participantId: (id) => sql`a.stream = ANY(${uuidsIn(id, 'Participant').map(participantStream)})`,
    eventId: (id) => sql`a.event_id = ANY(${uuidsIn(id, 'Event')})`,
    formId: (id) => sql`a.form_id = ANY(${uuidsIn(id, 'Form')})`,
    itemOid: (oid) => sql`a.field = ${oid} AND a.form_id IS NOT NULL`,
    siteIds: (ids) => sql`p.site_id = ANY(${uuidsIn(ids, 'Site')})`,
    changes: (types) => sql`${LISTED_TYPE} = ANY(${types})`,
    actorName: (name) => sql`a.actor_name = ${name}`,
    from: (moment) => sql`a.at >= ${moment}`,
    until: (moment) => sql`a.at <= ${moment}`,
  }),
];

/** The participants' audit trails, masked by the caller's present permissions. */
export class AuditLoaders {
  constructor(
    private readonly source: LoaderContext,
    private readonly loaders: Loaders,
  ) {}

  page(environment: EnvironmentRecord, request: AuditPageRequest): Promise<Page<AuditRecord>> {
    const order = request.orderBy ?? 'OLDEST_FIRST';
    return loadPage<AuditEntryRow, AuditRecord>(
      this.source.db,
      {
        name: `auditEntries ${order}`,
        resource: environment.resource,
        columns: sql`a.*`,
        from: sql`audit_entries a JOIN participants p ON p.id = a.participant_id`,
        where: auditTerms(this.source.access, environment.id, request.filter ?? {}),
        costly: listedEntries(this.source.access, environment.id),
        order: [
          [sql`a.at`, 'timestamptz', (row) => row.at],
          [sql`a.stream`, 'text', (row) => row.stream],
          [sql`a.sequence`, 'int', (row) => row.sequence],
        ],
        descending: order === 'NEWEST_FIRST',
        // Gaps in the sequence would count the entries that are not listed.
        sealWith: this.source.keys,
        build: (row) => this.build(row),
      },
      request,
    );
  }

  private async build(entry: AuditEntryRow): Promise<AuditRecord | null> {
    const { access, keys } = this.source;
    // Innermost first, since each brings along those that hold it.
    const form = entry.formId === null ? null : await this.loaders.forms.byId(entry.formId);
    const event = entry.eventId === null ? null : await this.loaders.events.byId(entry.eventId);
    const participant =
      entry.participantId === null ? null : await this.loaders.participants.byId(entry.participantId);
    if (!participant) return null;
    const { at, actorKind, actorName, type } = entry;
    const heading = {
      at,
      actorKind,
      actorName,
      change: listedType(entry),
      participant,
      event,
      form,
      resource: participant.resource,
    };
    // The list has no other unreadable entry, unless a design was published while it was read.
    if (type === 'RESTRICTED_SAVE' || !mayReadEntry(access, entry, participant, form)) {
      return mergeObjects(heading, {
        field: null,
        row: null,
        oldValue: null,
        newValue: null,
        reason: null,
        withheld: true,
        reasonWithheld: true,
      });
    }
    const { field, row, reason, ...texts } = decryptEntry(keys, entry);
    const [oldValue = null, newValue = null] = await Promise.all(
      [texts.oldValue, texts.newValue].map((text) => this.shown(type, text)),
    );
    const reasonWithheld = !mayReadReason(access, entry, form);
    const record: AuditRecord = mergeObjects(heading, {
      field,
      row,
      oldValue,
      newValue,
      reason: reasonWithheld ? null : reason,
      withheld: false,
      reasonWithheld,
    });
    return Object.assign(record, importedParts(type, record.reason));
  }

  private async shown(type: AuditType, text: string | null): Promise<string | null> {
    if (type !== 'PARTICIPANT_SITE' || text === null) return text;
    return (await this.loaders.sites.byId(text))?.name ?? 'another site';
  }
}
