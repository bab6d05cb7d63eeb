import sql from 'sql-template-tag';
import { bindRule, type BoundRule } from '../../domain/rules/bind.js';
import type { RuleError, RuleSource } from '../../domain/rules/model.js';
import type { AuditEntryRow } from '../../entities/audit.js';
import type { ItemDisplay, RuleRow } from '../../entities/rules.js';
import type { Resource } from '../../permissions/resource.js';
import type { EventLoaders, EventRecord } from '../casebooks/events.js';
import type { FormLoaders, FormRecord } from '../casebooks/forms.js';
import type { ItemRecord } from '../casebooks/items.js';
import {
  PARTICIPANT_SCOPE_COLUMNS,
  type ParticipantLoaders,
  type ParticipantRecord,
} from '../casebooks/participants.js';
import { loaderById, loaderByParent, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import type { EnvironmentLoaders, EnvironmentRecord } from './environments.js';
import { activityReadableCondition, loadRuleTagsByDesign } from './rule-activity-access.js';

export interface RuleRecord extends RuleRow, RuleSource {
  type: 'Rule';
  environment: EnvironmentRecord;
  resource: Resource;
}

export interface RuleActivityRecord {
  at: Date;
  action: string | null;
  outcome: string | null;
  detail: string | null;
  row: number | null;
  participant: ParticipantRecord;
  event: EventRecord | null;
  form: FormRecord | null;
  resource: Resource;
}

const toRuleRecord = (environment: EnvironmentRecord, row: RuleRow): RuleRecord => ({
  ...row.source,
  ...row,
  type: 'Rule',
  environment,
  resource: environment.resource,
});

interface RuleLoaderDependencies {
  environments: EnvironmentLoaders;
  participants: ParticipantLoaders;
  events: EventLoaders;
  forms: FormLoaders;
}

export class RuleLoaders {
  private readonly rules = loaderById(async (ids) =>
    mapVisible(
      await this.context.db.query<RuleRow>(sql`SELECT * FROM rules WHERE id = ANY(${ids})`),
      async (row) => {
        const environment = await this.loaders.environments.byId(row.environmentId);
        return environment && toRuleRecord(environment, row);
      },
    ),
  );
  private readonly displays = loaderByParent(
    (ids) =>
      this.context.db.query<{ holderId: string; display: ItemDisplay }>(sql`
        SELECT holder_id, display FROM rule_effects WHERE holder_id = ANY(${ids}) AND display IS NOT NULL
        ORDER BY rule_id, "row", step`),
    (row) => row.holderId,
    (_form: FormRecord, rows) => rows.map(({ display }) => display),
  );

  constructor(
    private readonly context: LoaderContext,
    private readonly loaders: RuleLoaderDependencies,
  ) {}

  byId(id: string): Promise<RuleRecord | null> {
    return this.rules.load(id);
  }

  /** Returns all of an environment's rules, including removed ones. */
  async of(environment: EnvironmentRecord): Promise<RuleRecord[]> {
    const rows = await this.context.db.query<RuleRow>(
      sql`SELECT * FROM rules WHERE environment_id = ${environment.id} ORDER BY position`,
    );
    return rows.map((row) => toRuleRecord(environment, row));
  }

  page(environment: EnvironmentRecord, request: PageRequest): Promise<Page<RuleRecord>> {
    return loadPage<RuleRow, RuleRecord>(
      this.context.db,
      {
        name: 'rules',
        resource: environment.resource,
        columns: sql`*`,
        from: sql`rules`,
        where: [sql`environment_id = ${environment.id}`],
        order: [[sql`position`, 'int', (row) => row.position]],
        build: (row) => toRuleRecord(environment, row),
      },
      request,
    );
  }

  /** Binds a rule to its environment's published design. */
  async bind({ environment, source }: RuleRecord): Promise<BoundRule | RuleError> {
    return bindRule(await this.loaders.environments.design(environment), source);
  }

  /**
   * Returns a page of the rule's activity. An entry reveals what the rule read, so the caller must be allowed to read
   * that. Entries from before the latest upload are omitted, because the rule may then have read other items.
   */
  async activity(rule: RuleRecord, request: PageRequest): Promise<Page<RuleActivityRecord>> {
    const { db, access, keys } = this.context;
    const readable = await activityReadableCondition(this.context, this.loaders.environments, rule);
    return loadPage<AuditEntryRow, RuleActivityRecord>(
      db,
      {
        name: 'rule activity',
        resource: rule.resource,
        columns: sql`a.*`,
        from: sql`audit_entries a JOIN participants p ON p.id = a.participant_id`,
        where: [
          sql`a.type = 'RULE_ACTION' AND a.subject_id = ${rule.id} AND a.at > ${rule.uploadedAt}`,
          access.scope('RULE_VIEW', PARTICIPANT_SCOPE_COLUMNS),
          access.scope('PARTICIPANT_VIEW', PARTICIPANT_SCOPE_COLUMNS),
          readable,
        ],
        order: [
          [sql`a.at`, 'timestamptz', (row) => row.at],
          [sql`a.stream`, 'text', (row) => row.stream],
          [sql`a.sequence`, 'int', (row) => row.sequence],
        ],
        descending: true,
        encryptCursorsWith: keys,
        build: (row) => this.toActivityRecord(row),
      },
      request,
    );
  }

  /** Returns the tags of the data that the rule's activity can reveal, as one set for each design. */
  async activityTags(rule: RuleRecord): Promise<(readonly string[])[]> {
    return (await loadRuleTagsByDesign(this.context, this.loaders.environments, rule)).map(
      ({ tags }) => tags,
    );
  }

  /** Returns whether rules show or hide an item, or null if no rule does. Showing takes precedence over hiding. */
  async display({
    form,
    oid,
    row,
    withheld,
    resource,
  }: ItemRecord): Promise<(ItemDisplay & { resource: Resource }) | null> {
    if (withheld || form.pastValues) return null;
    const matching = (await this.displays.load(form)).filter(
      (each) => each.itemOid === oid && (each.row ?? row) === row,
    );
    const display = matching.find(({ shown }) => shown) ?? matching[0];
    return display ? { ...display, resource } : null;
  }

  private async toActivityRecord(entry: AuditEntryRow): Promise<RuleActivityRecord | null> {
    const [participant, event, form] = await Promise.all([
      this.loaders.participants.byId(String(entry.participantId)),
      entry.eventId === null ? null : this.loaders.events.byId(entry.eventId),
      entry.formId === null ? null : this.loaders.forms.byId(entry.formId),
    ]);
    const { at, field: action, newValue: outcome, reason: detail, row } = entry;
    return (
      participant && {
        at,
        action,
        outcome,
        detail,
        row,
        participant,
        event,
        form,
        resource: participant.resource,
      }
    );
  }
}
