import DataLoader from 'dataloader';
import sql, { type Sql } from 'sql-template-tag';
import { sqlIn } from '../../database/statements.js';
import type { Design } from '../../domain/design/design.js';
import type { EnvironmentKind, EnvironmentStatus } from '../../entities/enums.js';
import { environmentResource, type EnvironmentState, type Resource } from '../../permissions/resource.js';
import { mergeObjects } from '../../util/merge-objects.js';
import { loaderById } from '../core/batch.js';
import { isUuid } from '../core/ids.js';
import type { LoaderContext } from '../core/loader-context.js';
import { toEventDefinitionRecord, splitDefinitionId, type EventDefinitionRecord } from './designs.js';

interface EnvironmentRow extends EnvironmentState {
  kind: EnvironmentKind;
  designId: string | null;
  studyId: string;
  studyOid: string;
  studyName: string;
  protocol: string;
  description: string;
  labelTemplate: string | null;
  enrolmentCap: number | null;
}

export interface EnvironmentRecord extends EnvironmentRow {
  type: 'Environment';
  id: string;
  status: EnvironmentStatus;
  resource: Resource;
}

/** The columns of an `EnvironmentState`. The query must alias the environment as `v` and its study as `t`. */
export const ENVIRONMENT_STATE_COLUMNS = sql`v.id AS environment_id, v.status AS environment_status, t.modules`;

export class EnvironmentLoaders {
  private readonly environments = loaderById((ids) => this.select(sql`v.id ${sqlIn(ids)}`));
  private readonly designs = new DataLoader((ids: readonly string[]) =>
    Promise.all(ids.map((id) => this.context.designs.get(this.context.db, id || null))),
  );

  constructor(private readonly context: LoaderContext) {}

  byId(id: string): Promise<EnvironmentRecord | null> {
    return this.environments.load(id);
  }

  all(): Promise<EnvironmentRecord[]> {
    return this.select(sql`TRUE`);
  }

  design({ designId }: { designId: string | null }): Promise<Design> {
    return this.designs.load(designId ?? '');
  }

  async eventDefinitions(environment: EnvironmentRecord): Promise<EventDefinitionRecord[]> {
    const { events } = await this.design(environment);
    return [...events.values()].map((event) =>
      toEventDefinitionRecord(environment.id, event, environment.resource),
    );
  }

  async eventDefinition(id: string): Promise<EventDefinitionRecord | null> {
    const { environmentId } = splitDefinitionId(id);
    const environment = isUuid(environmentId) ? await this.byId(environmentId) : null;
    if (!environment || !this.context.access.can('EVENT_VIEW', environment.resource)) return null;
    return (await this.eventDefinitions(environment)).find((definition) => definition.id === id) ?? null;
  }

  private async select(condition: Sql): Promise<EnvironmentRecord[]> {
    const rows = await this.context.db.query<EnvironmentRow>(sql`
      SELECT ${ENVIRONMENT_STATE_COLUMNS}, v.kind, v.design_id, v.study_id,
        t.oid AS study_oid, t.name AS study_name, t.protocol, t.description, t.label_template, t.enrolment_cap
      FROM environments v JOIN studies t ON t.id = v.study_id
      WHERE ${condition} AND ${this.context.access.environmentScope(sql`v.id`)}
      ORDER BY t.name, t.id, v.kind`);
    return rows.map((row) =>
      mergeObjects(row, {
        type: 'Environment',
        id: row.environmentId,
        status: row.environmentStatus,
        resource: environmentResource(row),
      }),
    );
  }
}
