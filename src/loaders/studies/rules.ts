import sql from 'sql-template-tag';
import { bindRule, type BoundRule } from '../../domain/rules/bind.js';
import type { RuleFault, RuleSource } from '../../domain/rules/model.js';
import type { AuditEntryRow } from '../../entities/audit.js';
import type { Display, RuleRow } from '../../entities/rules.js';
import type { Resource } from '../../permissions/resource.js';
import type { EventRecord } from '../casebooks/events.js';
import type { FormRecord } from '../casebooks/forms.js';
import type { ItemRecord } from '../casebooks/items.js';
import { AT_PARTICIPANT, type ParticipantRecord } from '../casebooks/participants.js';
import { loaderById, loaderByParent, mapVisible } from '../core/batch.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import type { LoaderContext } from '../core/source.js';
import type { Loaders } from '../loaders.js';
import type { EnvironmentRecord } from './environments.js';
import { mayReadWhatRuleRead, ruleReadings } from './rule-readings.js';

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

const ruleRecord = (environment: EnvironmentRecord, row: RuleRow): RuleRecord => ({
  ...row.source,
  ...row,
  type: 'Rule',
  environment,
  resource: environment.resource,
});

export class RuleLoaders {
  private readonly rules = loaderById(async (ids) =>
    mapVisible(
      await this.source.db.query<RuleRow>(sql`SELECT * FROM rules WHERE id = ANY(${ids})`),
      async (row) => {
        const environment = await this.loaders.environments.byId(row.environmentId);
        return environment && ruleRecord(environment, row);
      },
    ),
  );
  private readonly displays = loaderByParent(
    (ids) =>
      this.source.db.query<{ holderId: string; display: Display }>(sql`
        SELECT holder_id, display FROM rule_effects WHERE holder_id = ANY(${ids}) AND display IS NOT NULL
        ORDER BY rule_id, "row", step`),
    (row) => row.holderId,
    (_form: FormRecord, rows) => rows.map(({ display }) => display),
  );

  constructor(
    private readonly source: LoaderContext,
    private readonly loaders: Loaders,
  ) {}

  byId(id: string): Promise<RuleRecord | null> {
    return this.rules.load(id);
  }

  /** Removed ones too. */
  async of(environment: EnvironmentRecord): Promise<RuleRecord[]> {
    const rows = await this.source.db.query<RuleRow>(
      sql`SELECT * FROM rules WHERE environment_id = ${environment.id} ORDER BY position`,
    );
    return rows.map((row) => ruleRecord(environment, row));
  }

  page(environment: EnvironmentRecord, request: PageRequest): Promise<Page<RuleRecord>> {
    return loadPage<RuleRow, RuleRecord>(
      this.source.db,
      {
        name: 'rules',
        resource: environment.resource,
        columns: sql`*`,
        from: sql`rules`,
        where: [sql`environment_id = ${environment.id}`],
        order: [[sql`position`, 'int', (row) => row.position]],
        build: (row) => ruleRecord(environment, row),
      },
      request,
    );
  }

  async bound({ environment, source }: RuleRecord): Promise<BoundRule | RuleFault> {
    return bindRule(await this.loaders.environments.design(environment), source);
  }

  /** That a rule acted says what it read. An earlier upload may have read other items, so its entries are left out. */
  async activity(rule: RuleRecord, request: PageRequest): Promise<Page<RuleActivityRecord>> {
    const { db, access, keys } = this.source;
    const readable = await mayReadWhatRuleRead(this.source, this.loaders.environments, rule);
    return loadPage<AuditEntryRow, RuleActivityRecord>(
      db,
      {
        name: 'rule activity',
        resource: rule.resource,
        columns: sql`a.*`,
        from: sql`audit_entries a JOIN participants p ON p.id = a.participant_id`,
        where: [
          sql`a.type = 'RULE_ACTION' AND a.subject_id = ${rule.id} AND a.at > ${rule.uploadedAt}`,
          access.scope('RULE_VIEW', AT_PARTICIPANT),
          access.scope('PARTICIPANT_VIEW', AT_PARTICIPANT),
          readable,
        ],
        order: [
          [sql`a.at`, 'timestamptz', (row) => row.at],
          [sql`a.stream`, 'text', (row) => row.stream],
          [sql`a.sequence`, 'int', (row) => row.sequence],
        ],
        descending: true,
        sealWith: keys,
        build: (row) => this.activityRecord(row),
      },
      request,
    );
  }

  /** The tags that its activity can speak of, one set for each design. */
  async activityTags(rule: RuleRecord): Promise<(readonly string[])[]> {
    return (await ruleReadings(this.source, this.loaders.environments, rule)).map(({ tags }) => tags);
  }

  /** What rules say of an item. Showing wins over hiding. */
  async display({
    form,
    oid,
    row,
    withheld,
    resource,
  }: ItemRecord): Promise<(Display & { resource: Resource }) | null> {
    if (withheld || form.pastValues) return null;
    const said = (await this.displays.load(form)).filter(
      (each) => each.itemOid === oid && (each.row ?? row) === row,
    );
    const display = said.find(({ shown }) => shown) ?? said[0];
    return display ? { ...display, resource } : null;
  }

  private async activityRecord(entry: AuditEntryRow): Promise<RuleActivityRecord | null> {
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
