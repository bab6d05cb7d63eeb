import sql, { type Sql } from 'sql-template-tag';
import type { ExtractEntity } from '../../entities/datasets.js';
import type { Resource } from '../../permissions/resource.js';
import { loaderById, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/source.js';
import type { Loaders } from '../loaders.js';
import type { DatasetRecord } from './datasets.js';
import type { FileRecord } from './files.js';

export interface ExtractRecord extends ExtractEntity {
  type: 'Extract';
  file: FileRecord;
  resource: Resource;
}

/** An extract exists for those who may download its file now, and for nobody else. */
export class ExtractLoaders {
  private readonly extracts = loaderById((ids) => this.select(sql`id = ANY(${ids})`));

  constructor(
    private readonly source: LoaderContext,
    private readonly loaders: Loaders,
  ) {}

  byId(id: string): Promise<ExtractRecord | null> {
    return this.extracts.load(id);
  }

  /** Newest first. It is not paged, because SQL cannot say which files are open to the caller. */
  of(dataset: DatasetRecord): Promise<ExtractRecord[]> {
    return this.select(sql`dataset_id = ${dataset.id}`);
  }

  private async select(condition: Sql): Promise<ExtractRecord[]> {
    const rows = await this.source.db.query<ExtractEntity>(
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
