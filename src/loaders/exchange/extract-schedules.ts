import sql, { type Sql } from 'sql-template-tag';
import type { ExtractScheduleEntity } from '../../entities/datasets.js';
import type { JobStatus } from '../../entities/enums.js';
import type { Resource } from '../../permissions/resource.js';
import { loaderById, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import type { EnvironmentLoaders, EnvironmentRecord } from '../studies/environments.js';
import type { DatasetRecord } from './datasets.js';

/** The fields of a dataset that a user who schedules extracts may see. */
export interface SchedulableDatasetRecord {
  id: string;
  name: string;
  ownerName: string;
  removed: boolean;
  environment: EnvironmentRecord;
  resource: Resource;
}

export interface ExtractScheduleRecord extends ExtractScheduleEntity {
  type: 'ExtractSchedule';
  runAs: string;
  dataset: SchedulableDatasetRecord;
  resource: Resource;
}

export interface ScheduleRunRecord {
  dueAt: Date;
  status: JobStatus;
  failure: string | null;
  resource: Resource;
}

interface ExtractScheduleDependencies {
  readonly environments: EnvironmentLoaders;
}

/** Loads schedules, and the names of the datasets that can be scheduled. It exposes no participants or files. */
export class ExtractScheduleLoaders {
  private readonly schedules = loaderById((ids) => this.select(sql`x.id = ANY(${ids})`));
  private readonly datasets = loaderById((ids) => this.selectDatasets(sql`d.id = ANY(${ids})`));

  constructor(
    private readonly context: LoaderContext,
    private readonly loaders: ExtractScheduleDependencies,
  ) {}

  byId(id: string): Promise<ExtractScheduleRecord | null> {
    return this.schedules.load(id);
  }

  of({ id }: EnvironmentRecord): Promise<ExtractScheduleRecord[]> {
    return this.select(sql`d.environment_id = ${id}`);
  }

  dataset(id: string): Promise<SchedulableDatasetRecord | null> {
    return this.datasets.load(id);
  }

  datasetsOf({ id }: EnvironmentRecord): Promise<SchedulableDatasetRecord[]> {
    return this.selectDatasets(sql`d.environment_id = ${id} AND NOT d.removed`);
  }

  runs({ id, resource }: ExtractScheduleRecord, request: PageRequest): Promise<Page<ScheduleRunRecord>> {
    return loadPage<Omit<ScheduleRunRecord, 'resource'>, ScheduleRunRecord>(
      this.context.db,
      {
        name: 'schedule runs',
        resource,
        columns: sql`r.due_at, coalesce(j.status, 'FAILED') AS status, coalesce(r.failure, j.failure) AS failure`,
        from: sql`extract_schedule_runs r LEFT JOIN jobs j ON j.id = r.job_id`,
        where: [sql`r.schedule_id = ${id}`],
        order: [[sql`r.due_at`, 'timestamptz', (row) => row.dueAt]],
        descending: true,
        build: (row) => ({ ...row, resource }),
      },
      request,
    );
  }

  private async select(condition: Sql): Promise<ExtractScheduleRecord[]> {
    const rows = await this.context.db.query<ExtractScheduleEntity & { runAs: string }>(sql`
      SELECT x.*, u.username AS run_as
      FROM extract_schedules x JOIN datasets d ON d.id = x.dataset_id JOIN users u ON u.id = x.runner_id
      WHERE ${condition} ORDER BY d.name, x.id`);
    return mapVisible(rows, async (row) => {
      const dataset = await this.dataset(row.datasetId);
      return dataset && { ...row, type: 'ExtractSchedule' as const, dataset, resource: dataset.resource };
    });
  }

  private async selectDatasets(condition: Sql): Promise<SchedulableDatasetRecord[]> {
    type Row = Pick<DatasetRecord, 'id' | 'name' | 'ownerName' | 'removed' | 'environmentId'>;
    const scope = this.context.access.scope('EXTRACT_SCHEDULE', {
      environmentId: sql`d.environment_id`,
      siteId: sql`NULL::uuid`,
    });
    const rows = await this.context.db.query<Row>(sql`
      SELECT d.id, d.name, d.removed, d.environment_id, u.username AS owner_name
      FROM datasets d JOIN users u ON u.id = d.owner_id WHERE ${condition} AND ${scope} ORDER BY d.name, d.id`);
    return mapVisible(rows, async (row) => {
      const environment = await this.loaders.environments.byId(row.environmentId);
      return environment && { ...row, environment, resource: environment.resource };
    });
  }
}
