// A digest confirms a guess at a file's content, and a log tells how that content compared with stored values.
// So both are decided like the content itself, each time they are read.
import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import type { Design } from '../../domain/design/design.js';
import type { FilePlacement } from '../../entities/files.js';
import type { ImportEntity } from '../../entities/imports.js';
import type { JobRow } from '../../entities/jobs.js';
import { mappedPlacements, type TableMapping } from '../../formats/tables/mapping.js';
import { ContentAccess, everySite } from '../access/content-access.js';
import { loaderById } from '../core/batch.js';
import type { LoaderContext } from '../core/source.js';
import type { EnvironmentLoaders } from '../studies/environments.js';

type ImportRow = Pick<ImportEntity, 'id' | 'jobId' | 'environmentId' | 'filePlacements' | 'logPlacements'> &
  Pick<JobRow, 'requesterId' | 'tokenId' | 'sealedParameters'>;

interface Decidable {
  row: ImportRow;
  design: Design;
  content: ContentAccess;
}

export class ImportAccessLoaders {
  private readonly imports = loaderById((ids) =>
    this.source.db.query<ImportRow>(sql`
      SELECT i.id, i.job_id, i.environment_id, i.file_placements, i.log_placements,
        j.requester_id, j.token_id, j.sealed_parameters
      FROM imports i JOIN jobs j ON j.id = i.job_id WHERE i.id = ANY(${ids})`),
  );

  constructor(
    private readonly source: LoaderContext,
    private readonly environments: EnvironmentLoaders,
  ) {}

  /** Whether the caller may read every item at every site, and so whatever a file could hold. */
  async readsEverything(environmentId: string): Promise<boolean> {
    return (await this.inEnvironment(environmentId))?.content.readsEverything() ?? false;
  }

  /** Only the requester, and only while they may read the items that the log can speak of. */
  async mayReadLog(importId: string): Promise<boolean> {
    const found = await this.find(importId);
    if (!found || !this.isOwn(found.row)) return false;
    return found.content.readsInSomeRole(await this.logPlacements(found));
  }

  async mayReadDigest(importId: string): Promise<boolean> {
    const found = await this.find(importId);
    if (!found) return false;
    const { row, content } = found;
    if (content.readsEverything()) return true;
    const own = this.isOwn(row);
    if (!own && !row.filePlacements) return false;

    const { siteIds, unmatched } = await this.sitesOf(importId);
    // A row that matched no participant could be about any site.
    const possibleSiteIds = unmatched ? everySite(this.source.access) : siteIds;
    if (row.filePlacements && content.readsAtSites(row.filePlacements, possibleSiteIds)) return true;
    // The requester brought the file, so they need no right to what the import did not take from it.
    return own && content.readsAtSites(await this.logPlacements(found), siteIds);
  }

  private isOwn({ requesterId, tokenId }: ImportRow): boolean {
    return this.source.access.owns({ userId: requesterId, tokenId });
  }

  private async find(importId: string): Promise<Decidable | null> {
    const row = await this.imports.load(importId);
    const environment = row && (await this.inEnvironment(row.environmentId));
    return environment && { row, ...environment };
  }

  private async inEnvironment(id: string): Promise<Omit<Decidable, 'row'> | null> {
    const environment = await this.environments.byId(id);
    if (!environment) return null;
    const design = await this.environments.design(environment);
    return { design, content: new ContentAccess(this.source.access, environment, design) };
  }

  /** Where the participants in the log are now. An import without a log has matched nobody yet. */
  private sitesOf(importId: string): Promise<{ siteIds: (string | null)[]; unmatched: boolean }> {
    return queryOne(
      this.source.db,
      sql`SELECT coalesce(array_agg(DISTINCT p.site_id) FILTER (WHERE p.id IS NOT NULL), '{}') AS site_ids,
          coalesce(bool_or(p.id IS NULL), TRUE) AS unmatched
        FROM import_entries n LEFT JOIN participants p ON p.id = n.participant_id WHERE n.import_id = ${importId}`,
    );
  }

  /** Release 0.2.0 and earlier recorded none. Then they are the mapped items, or else all items of the logged forms. */
  private async logPlacements({ row, design }: Decidable): Promise<FilePlacement[]> {
    if (row.logPlacements) return row.logPlacements;
    const { db, keys } = this.source;
    const { mapping } = JSON.parse(keys.unseal(row.sealedParameters, row.jobId)) as {
      mapping?: TableMapping;
    };
    if (mapping) return mappedPlacements(design, mapping);
    const forms = await db.query<{ eventOid: string; formOid: string }>(sql`
      SELECT DISTINCT event_oid, form_oid FROM import_entries
      WHERE import_id = ${row.id} AND event_oid IS NOT NULL AND form_oid IS NOT NULL`);
    return forms.flatMap(({ eventOid, formOid }) =>
      [...(design.events.get(eventOid)?.forms.get(formOid)?.items.keys() ?? [])].map(
        (itemOid): FilePlacement => [eventOid, formOid, itemOid],
      ),
    );
  }
}
