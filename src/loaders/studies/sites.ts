import sql, { type Sql } from 'sql-template-tag';
import { sqlIn } from '../../database/statements.js';
import type { SiteEntity } from '../../entities/studies.js';
import { siteResource, type EnvironmentState, type Resource } from '../../permissions/resource.js';
import { mergeObjects } from '../../util/merge-objects.js';
import { loaderById, loaderByParent } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { ENVIRONMENT_STATE_COLUMNS, type EnvironmentRecord } from './environments.js';

type SiteRow = SiteEntity & EnvironmentState;

export interface SiteRecord extends SiteRow {
  type: 'Site';
  resource: Resource;
}

/** Loads the sites at which the caller holds a role, or which the caller may list. */
export class SiteLoaders {
  private readonly sites = loaderById((ids) => this.select(sql`s.id ${sqlIn(ids)}`));
  private readonly byEnvironment = loaderByParent(
    (ids) => this.select(sql`s.environment_id ${sqlIn(ids)}`),
    (site) => site.environmentId,
    (_environment: EnvironmentRecord, sites) => sites,
  );

  constructor(private readonly context: LoaderContext) {}

  byId(id: string): Promise<SiteRecord | null> {
    return this.sites.load(id);
  }

  of(environment: EnvironmentRecord): Promise<SiteRecord[]> {
    return this.byEnvironment.load(environment);
  }

  private async select(condition: Sql): Promise<SiteRecord[]> {
    const { access } = this.context;
    const scopeColumns = { environmentId: sql`s.environment_id`, siteId: sql`s.id` };
    const rows = await this.context.db.query<SiteRow>(sql`
      SELECT s.*, ${ENVIRONMENT_STATE_COLUMNS}
      FROM sites s JOIN environments v ON v.id = s.environment_id JOIN studies t ON t.id = v.study_id
      WHERE ${condition} AND (${access.roleScope(scopeColumns)} OR ${access.scope('SITE_LIST', scopeColumns)})
      ORDER BY s.position`);
    return rows.map((row) =>
      mergeObjects(row, {
        type: 'Site',
        resource: siteResource(
          mergeObjects(row, { siteId: row.id, siteStatus: row.status, siteRemoved: row.removed }),
        ),
      }),
    );
  }
}
