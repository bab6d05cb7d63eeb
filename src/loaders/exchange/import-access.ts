// An import's digest can confirm a guess at the file's content, and its log reveals how that content compared with
// stored values. So each read of either is authorized like a read of the content itself.
import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import type { Design } from '../../domain/design/design.js';
import type { ItemPlacement } from '../../entities/files.js';
import type { ImportEntity } from '../../entities/imports.js';
import type { JobRow } from '../../entities/jobs.js';
import { mappedPlacements, type TableMapping } from '../../formats/tables/mapping.js';
import { ContentAccess, allSitesToCheck } from '../access/content-access.js';
import { loaderById } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import type { EnvironmentLoaders } from '../studies/environments.js';

type ImportRow = Pick<ImportEntity, 'id' | 'jobId' | 'environmentId' | 'filePlacements' | 'logPlacements'> &
  Pick<JobRow, 'requesterId' | 'tokenId' | 'sealedParameters'>;

interface ImportAccessContext {
  row: ImportRow;
  design: Design;
  content: ContentAccess;
}

export class ImportAccessLoaders {
  private readonly imports = loaderById((ids) =>
    this.context.db.query<ImportRow>(sql`
      SELECT i.id, i.job_id, i.environment_id, i.file_placements, i.log_placements,
        j.requester_id, j.token_id, j.sealed_parameters
      FROM imports i JOIN jobs j ON j.id = i.job_id WHERE i.id = ANY(${ids})`),
  );

  constructor(
    private readonly context: LoaderContext,
    private readonly environments: EnvironmentLoaders,
  ) {}

  /** Whether the caller may read every item at every site, and so whatever a file could hold. */
  async readsEverything(environmentId: string): Promise<boolean> {
    return (await this.loadContentAccess(environmentId))?.content.canReadEverything() ?? false;
  }

  /** Only the requester may read the log, and only while they may read the items that it can reveal. */
  async mayReadLog(importId: string): Promise<boolean> {
    const found = await this.find(importId);
    if (!found || !this.isOwn(found.row)) return false;
    return found.content.canReadInSomeRole(await this.logPlacements(found));
  }

  async mayReadDigest(importId: string): Promise<boolean> {
    const found = await this.find(importId);
    if (!found) return false;
    const { row, content } = found;
    if (content.canReadEverything()) return true;
    const own = this.isOwn(row);
    if (!own && !row.filePlacements) return false;

    const { siteIds, unmatched } = await this.loadLoggedSites(importId);
    // A row that matched no participant could be about any site.
    const possibleSiteIds = unmatched ? allSitesToCheck(this.context.access) : siteIds;
    if (row.filePlacements && content.canReadAtSites(row.filePlacements, possibleSiteIds)) return true;
    // The requester supplied the file, so they need no permission for the parts that the import did not use.
    return own && content.canReadAtSites(await this.logPlacements(found), siteIds);
  }

  private isOwn({ requesterId, tokenId }: ImportRow): boolean {
    return this.context.access.owns({ userId: requesterId, tokenId });
  }

  private async find(importId: string): Promise<ImportAccessContext | null> {
    const row = await this.imports.load(importId);
    const environment = row && (await this.loadContentAccess(row.environmentId));
    return environment && { row, ...environment };
  }

  private async loadContentAccess(id: string): Promise<Omit<ImportAccessContext, 'row'> | null> {
    const environment = await this.environments.byId(id);
    if (!environment) return null;
    const design = await this.environments.design(environment);
    return { design, content: new ContentAccess(this.context.access, environment, design) };
  }

  /**
   * Returns the current sites of the log's participants. `unmatched` is true if a row matched nobody, or the log is
   * empty.
   */
  private loadLoggedSites(importId: string): Promise<{ siteIds: (string | null)[]; unmatched: boolean }> {
    return queryOne(
      this.context.db,
      sql`SELECT coalesce(array_agg(DISTINCT p.site_id) FILTER (WHERE p.id IS NOT NULL), '{}') AS site_ids,
          coalesce(bool_or(p.id IS NULL), TRUE) AS unmatched
        FROM import_entries n LEFT JOIN participants p ON p.id = n.participant_id WHERE n.import_id = ${importId}`,
    );
  }

  /**
   * Returns the items that the log can reveal. Release 0.2.0 and earlier did not record them, so older imports use the
   * mapped items, or without a mapping all items of the logged forms.
   */
  private async logPlacements({ row, design }: ImportAccessContext): Promise<ItemPlacement[]> {
    if (row.logPlacements) return row.logPlacements;
    const { db, keys } = this.context;
    const { mapping } = JSON.parse(keys.decrypt(row.sealedParameters, row.jobId)) as {
      mapping?: TableMapping;
    };
    if (mapping) return mappedPlacements(design, mapping);
    const forms = await db.query<{ eventOid: string; formOid: string }>(sql`
      SELECT DISTINCT event_oid, form_oid FROM import_entries
      WHERE import_id = ${row.id} AND event_oid IS NOT NULL AND form_oid IS NOT NULL`);
    return forms.flatMap(({ eventOid, formOid }) =>
      [...(design.events.get(eventOid)?.forms.get(formOid)?.items.keys() ?? [])].map(
        (itemOid): ItemPlacement => [eventOid, formOid, itemOid],
      ),
    );
  }
}
