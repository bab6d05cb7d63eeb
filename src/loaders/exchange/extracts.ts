import sql, { type Sql } from 'sql-template-tag';
import type { ExtractEntity } from '../../entities/datasets.js';
import type { Resource } from '../../permissions/resource.js';
import { loaderById, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import type { EnvironmentLoaders } from '../studies/environments.js';
import type { DatasetRecord } from './datasets.js';
import type { FileLoaders, FileRecord } from './files.js';

export interface ExtractRecord extends ExtractEntity {
  type: 'Extract';
  file: FileRecord;
  resource: Resource;
}

interface ExtractDependencies {
  readonly environments: EnvironmentLoaders;
  readonly files: FileLoaders;
}

/** Loads extracts. An extract is visible only to callers who may currently download its file. */
export class ExtractLoaders {
  private readonly extracts = loaderById((ids) => this.select(sql`id = ANY(${ids})`));

  constructor(
    private readonly context: LoaderContext,
    private readonly loaders: ExtractDependencies,
  ) {}

  byId(id: string): Promise<ExtractRecord | null> {
    return this.extracts.load(id);
  }

  /** Lists a dataset's extracts, newest first. The list is not paged, because files cannot be authorized in SQL. */
  of(dataset: DatasetRecord): Promise<ExtractRecord[]> {
    return this.select(sql`dataset_id = ${dataset.id}`);
  }

  private async select(condition: Sql): Promise<ExtractRecord[]> {
    const rows = await this.context.db.query<ExtractEntity>(
      sql`SELECT * FROM extracts WHERE ${condition} ORDER BY taken_at DESC, id`,
    );
    return mapVisible(rows, async (row) => {
      const file = await this.loaders.files.byId(row.id);
      const environment =
        file?.environmentId == null ? null : await this.loaders.environments.byId(file.environmentId);
      return (
        file && environment && { ...row, type: 'Extract' as const, file, resource: environment.resource }
      );
    });
  }
}
