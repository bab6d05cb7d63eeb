import sql from 'sql-template-tag';
import type { SealedReadRow } from '../../entities/sealed-reads.js';
import type { Resource } from '../../permissions/resource.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../casebooks/participants.js';
import { filterConditions, type Filter } from '../core/filters.js';
import { parseUuids } from '../core/ids.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import type { EnvironmentRecord } from '../studies/environments.js';
import { loadAccessPeriods, type AccessPeriod } from './sealed-access.js';

interface SealedReadFilterFields {
  tag: string;
  participantId: string;
  readerName: string;
}
export type SealedReadFilter = Filter<SealedReadFilterFields>;

export interface SealedReadRecord extends SealedReadRow {
  resource: Resource;
}

interface PeriodRow extends Omit<AccessPeriod, 'userId'> {
  username: string;
  service: boolean;
  siteName: string | null;
  sitePosition: number;
}

export interface SealedAccessRecord extends PeriodRow {
  resource: Resource;
}

/**
 * Loads who could read an environment's sealed tags and who did, limited to the sites where the caller may list users.
 */
export class SealedReadLoaders {
  constructor(private readonly context: LoaderContext) {}

  reads(
    { id, resource }: EnvironmentRecord,
    request: PageRequest & { filter?: SealedReadFilter | null },
  ): Promise<Page<SealedReadRecord>> {
    const { db, access, keys } = this.context;
    return loadPage<SealedReadRow & { label: string }, SealedReadRecord>(
      db,
      {
        name: 'sealedReads',
        resource,
        columns: sql`r.*, coalesce(p.label, '') AS label`,
        from: sql`sealed_reads r LEFT JOIN participants p ON p.id = r.participant_id`,
        where: [
          sql`r.environment_id = ${id}`,
          access.scope('USER_LIST', { environmentId: sql`r.environment_id`, siteId: sql`p.site_id` }),
          ...filterConditions<SealedReadFilterFields>(request.filter ?? {}, {
            tag: (tag) => sql`r.tag = ${tag}`,
            participantId: (participantId) =>
              sql`p.id = ANY(${parseUuids(participantId, 'Participant')}) AND ${access.scope('PARTICIPANT_VIEW', PARTICIPANT_SCOPE_COLUMNS)}`,
            readerName: (name) => sql`r.reader_name = ${name}`,
          }),
        ],
        order: [
          [sql`r.at`, 'timestamptz', (row) => row.at],
          [sql`coalesce(p.label, '')`, 'text', (row) => row.label],
          [sql`r.tag`, 'text', (row) => row.tag],
          [sql`r.id`, 'uuid', (row) => row.id],
        ],
        descending: true,
        // Cursors are encrypted: an Admin without a role may list the reads, but must not learn a participant's ID.
        encryptCursorsWith: keys,
        build: (row) => ({ ...row, resource }),
      },
      request,
    );
  }

  /**
   * Lists access periods. Those of study roles are always included, because a study role covers the caller's sites too.
   */
  async periods(environment: EnvironmentRecord, request: PageRequest): Promise<Page<SealedAccessRecord>> {
    const { db, access } = this.context;
    const { id, studyId, resource } = environment;
    const sealedTags = await db.query<{ name: string }>(
      sql`SELECT name FROM permission_tags WHERE study_id = ${studyId} AND sealed`,
    );
    const tags = sealedTags.map(({ name }) => name);
    const periods = await loadAccessPeriods(db, access.matrix, environment, tags);
    const inScope = access.scope('USER_LIST', { environmentId: sql`${id}::uuid`, siteId: sql`s.id` });
    return loadPage<PeriodRow, SealedAccessRecord>(
      db,
      {
        name: 'sealedAccess',
        resource,
        columns: sql`a.*, u.username, u.service, s.name AS site_name, coalesce(s.position + 1, 0) AS site_position`,
        from: sql`json_to_recordset(${JSON.stringify(periods)})
            AS a(tag text, "userId" uuid, "roleName" text, level text, "siteId" uuid, "from" timestamptz, until timestamptz)
          JOIN users u ON u.id = a."userId" LEFT JOIN sites s ON s.id = a."siteId"`,
        where: [sql`s.id IS NULL OR ${inScope}`],
        order: [
          [sql`a.tag`, 'text', (row) => row.tag],
          [sql`u.username`, 'text', (row) => row.username],
          [sql`a."from"`, 'timestamptz', (row) => row.from],
          [sql`coalesce(s.position + 1, 0)`, 'int', (row) => row.sitePosition],
        ],
        build: (row) => ({ ...row, resource }),
      },
      request,
    );
  }
}
