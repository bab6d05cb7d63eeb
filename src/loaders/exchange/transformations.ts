import sql, { type Sql } from 'sql-template-tag';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import type { QueuedFileStatus } from '../../entities/enums.js';
import type { QueuedFileEntity, TransformationEntity } from '../../entities/imports.js';
import type { TableMapping } from '../../formats/tables/mapping.js';
import type { Step } from '../../formats/tables/steps.js';
import type { TableFormat } from '../../formats/tables/table.js';
import { withTags, type Resource } from '../../permissions/resource.js';
import { allSitesToCheck, allTagsInDesign } from '../access/content-access.js';
import { loaderById, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import { resourceAtSite } from '../studies/at-site.js';
import type { EnvironmentLoaders, EnvironmentRecord } from '../studies/environments.js';

export interface TransformationRecord extends TransformationEntity {
  type: 'Transformation';
  parsedDefinition: { format: TableFormat; steps: Step[]; mapping: TableMapping };
  resource: Resource;
}

interface StoredFileInfo {
  id: string;
  size: number;
  sha256: string;
}

interface QueuedFileRow extends Omit<QueuedFileEntity, 'participantIds' | 'siteIds'> {
  uploaderName: string;
  source: StoredFileInfo;
  rows: StoredFileInfo | null;
  /** The current sites of the participants in the transformed rows. */
  presentSiteIds: (string | null)[];
}

export interface QueuedFileRecord extends Omit<QueuedFileRow, 'sealedName'> {
  type: 'QueuedFile';
  studyId: string;
  /** Null for a caller who may not see the file as it was uploaded. */
  name: string | null;
  /** True if the caller uploaded the file, or may read everything that it could hold. */
  readable: boolean;
  /** True if the caller may read every participant and item in the transformed rows. */
  rowsReadable: boolean;
  /** The sites, or the whole environment, at which an action on the file must be held. */
  homeResources: Resource[];
  resource: Resource;
}

const storedFileSql = (id: Sql): Sql =>
  sql`(SELECT json_build_object('id', id, 'size', size, 'sha256', sha256) FROM files WHERE id = ${id})`;

const COLUMNS = sql`q.id, q.environment_id, uploader_id, q.token_id, home_site_ids, q.sealed_name, file_id, intended_id, q.status, job_id,
  q.created_at, transformation_id, rows_file_id, row_count, placements,
  (SELECT username FROM users WHERE id = uploader_id) AS uploader_name,
  ${storedFileSql(sql`q.file_id`)} AS source, ${storedFileSql(sql`q.rows_file_id`)} AS rows,
  site_ids || ARRAY(SELECT DISTINCT site_id FROM participants WHERE id = ANY(participant_ids)) AS present_site_ids`;

export class TransformationLoaders {
  readonly definitions = { byId: (id: string) => this.transformations.load(id) };
  readonly queue = { byId: (id: string) => this.queuedFiles.load(id) };

  private readonly transformations = loaderById(async (ids) =>
    mapVisible(
      await this.context.db.query<TransformationEntity>(
        sql`SELECT * FROM transformations WHERE id = ANY(${ids})`,
      ),
      (row) => this.buildTransformation(row),
    ),
  );
  private readonly queuedFiles = loaderById(async (ids) =>
    mapVisible(
      await this.context.db.query<QueuedFileRow>(
        sql`SELECT ${COLUMNS} FROM queued_files q WHERE q.id = ANY(${ids}) AND ${this.scope()}`,
      ),
      (row) => this.buildQueuedFile(row),
    ),
  );

  constructor(
    private readonly context: LoaderContext,
    private readonly environments: EnvironmentLoaders,
  ) {}

  definitionPage(
    { id, resource }: EnvironmentRecord,
    request: PageRequest,
  ): Promise<Page<TransformationRecord>> {
    return loadPage<TransformationEntity, TransformationRecord>(
      this.context.db,
      {
        name: 'transformations',
        resource,
        columns: sql`*`,
        from: sql`transformations`,
        where: [sql`environment_id = ${id}`],
        order: [[sql`name`, 'text', (row) => row.name]],
        build: (row) => this.buildTransformation(row),
      },
      request,
    );
  }

  queuePage(
    { id, resource }: EnvironmentRecord,
    request: PageRequest & { statuses?: QueuedFileStatus[] | null },
  ): Promise<Page<QueuedFileRecord>> {
    return loadPage<QueuedFileRow, QueuedFileRecord>(
      this.context.db,
      {
        name: 'queuedFiles',
        resource,
        columns: COLUMNS,
        from: sql`queued_files q`,
        where: [
          sql`q.environment_id = ${id}`,
          this.scope(),
          ...(request.statuses ? [sql`q.status = ANY(${request.statuses})`] : []),
        ],
        order: [
          [sql`q.created_at`, 'timestamptz', (row) => row.createdAt],
          [sql`q.id`, 'uuid', (row) => row.id],
        ],
        descending: true,
        build: (row) => this.buildQueuedFile(row),
      },
      request,
    );
  }

  /** A study role lists every file, and a site role those that were uploaded at its sites. */
  private scope(): Sql {
    const columns = { environmentId: sql`q.environment_id`, siteId: sql`home` };
    return sql`EXISTS (SELECT FROM unnest(coalesce(q.home_site_ids, ARRAY[NULL::uuid])) AS home WHERE ${this.context.access.roleScope(columns)})`;
  }

  private async loadViewableEnvironment(environmentId: string): Promise<EnvironmentRecord | null> {
    const environment = await this.environments.byId(environmentId);
    return environment && this.context.access.can('TRANSFORMATION_VIEW', environment.resource)
      ? environment
      : null;
  }

  private async buildTransformation(row: TransformationEntity): Promise<TransformationRecord | null> {
    const environment = await this.loadViewableEnvironment(row.environmentId);
    const parsedDefinition = JSON.parse(row.definition) as TransformationRecord['parsedDefinition'];
    return (
      environment && {
        ...row,
        type: 'Transformation',
        parsedDefinition,
        resource: environment.resource,
      }
    );
  }

  private async buildQueuedFile({ sealedName, ...row }: QueuedFileRow): Promise<QueuedFileRecord | null> {
    const { access, keys } = this.context;
    const environment = await this.loadViewableEnvironment(row.environmentId);
    if (!environment) return null;
    const design = await this.environments.design(environment);
    const mayRead = (siteIds: (string | null)[], tags: readonly string[]): boolean =>
      [...new Set(siteIds)]
        .map((siteId) => resourceAtSite(environment, siteId))
        .every(
          (site) => access.can('TRANSFORMATION_VIEW', site) && access.can('FORM_READ', withTags(site, tags)),
        );

    const readsEverything = mayRead(allSitesToCheck(access), [...UNTAGGED_ONLY, ...allTagsInDesign(design)]);
    const tagSets = row.placements?.map(
      ([event, form, item]) => design.events.get(event)?.forms.get(form)?.items.get(item)?.accessTags,
    );
    const rowsReadable =
      readsEverything ||
      (tagSets?.every((tags) => tags !== undefined) === true &&
        mayRead(row.presentSiteIds, [...new Set(tagSets.flat())]));
    const own = access.owns({ userId: row.uploaderId, tokenId: row.tokenId });
    return {
      ...row,
      type: 'QueuedFile',
      studyId: environment.studyId,
      name: readsEverything || (own && (rowsReadable || !row.rows)) ? keys.decrypt(sealedName, row.id) : null,
      readable: readsEverything || own,
      rowsReadable,
      rowCount: rowsReadable ? row.rowCount : null,
      homeResources: (row.homeSiteIds ?? [null]).map((siteId) => resourceAtSite(environment, siteId)),
      resource: environment.resource,
    };
  }
}
