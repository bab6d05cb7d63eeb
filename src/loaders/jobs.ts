import sql, { type Sql } from 'sql-template-tag';
import type { JobEntity, JobLogEntryEntity } from '../entities/jobs.js';
import { ANYWHERE, type Resource } from '../permissions/resource.js';
import { byId } from './batch.js';
import { loadPage, type Page, type PageRequest } from './paging.js';
import type { Source } from './source.js';

type JobRow = Pick<
  JobEntity,
  'id' | 'kind' | 'status' | 'progress' | 'failure' | 'fileId' | 'createdAt' | 'finishedAt'
>;

export interface JobRecord extends JobRow {
  type: 'Job';
  resource: Resource;
}

const COLUMNS = sql`id, kind, status, progress, failure, file_id, created_at, finished_at`;
const jobRecord = (row: JobRow): JobRecord => ({ ...row, type: 'Job', resource: ANYWHERE });

/** The caller's own jobs. */
export class JobLoaders {
  private readonly jobs = byId(async (ids) => {
    const rows = await this.source.db.rows<JobRow>(
      sql`SELECT ${COLUMNS} FROM jobs WHERE id = ANY(${ids}) AND ${this.scope()}`,
    );
    return rows.map(jobRecord);
  });

  constructor(private readonly source: Source) {}

  byId(id: string): Promise<JobRecord | null> {
    return this.jobs.load(id);
  }

  page(request: PageRequest): Promise<Page<JobRecord>> {
    return loadPage<JobRow, JobRecord>(
      this.source.db,
      {
        name: 'jobs',
        resource: ANYWHERE,
        columns: COLUMNS,
        from: sql`jobs`,
        where: [this.scope()],
        order: [
          [sql`created_at`, 'timestamptz', (row) => row.createdAt],
          [sql`id`, 'uuid', (row) => row.id],
        ],
        descending: true,
        build: jobRecord,
      },
      request,
    );
  }

  log({ id }: JobRecord, request: PageRequest): Promise<Page<JobLogEntryEntity>> {
    return loadPage<JobLogEntryEntity, JobLogEntryEntity>(
      this.source.db,
      {
        name: 'job log',
        resource: ANYWHERE,
        columns: sql`*`,
        from: sql`job_log_entries`,
        where: [sql`job_id = ${id}`],
        order: [[sql`position`, 'int', (row) => row.position]],
        build: (row) => row,
      },
      request,
    );
  }

  private scope(): Sql {
    return this.source.access.ownScope({ userId: sql`requester_id`, tokenId: sql`token_id` });
  }
}
