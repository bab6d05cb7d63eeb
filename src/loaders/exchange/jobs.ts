import sql, { type Sql } from 'sql-template-tag';
import type { JobRow, JobLogEntryEntity } from '../../entities/jobs.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { loaderById } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import {
  loadJobMask,
  MISSING_COLUMN,
  WITHHELD_FAILURE,
  type JobMask,
  type JobMaskDependencies,
} from './job-masking.js';

type JobFields = Pick<
  JobRow,
  'id' | 'kind' | 'status' | 'progress' | 'failure' | 'fileId' | 'createdAt' | 'finishedAt'
>;

type ListedJobRow = JobFields & Pick<JobRow, 'sealedParameters'> & { lacksColumn: boolean };

export interface JobRecord extends JobFields {
  type: 'Job';
  mask: JobMask;
  resource: Resource;
}

const COLUMNS = sql`id, kind, status, progress, failure, file_id, created_at, finished_at, sealed_parameters,
  status = 'FAILED' AND EXISTS (SELECT FROM job_log_entries WHERE job_id = jobs.id AND code = ${MISSING_COLUMN}) AS lacks_column`;

/** The caller's own jobs. */
export class JobLoaders {
  private readonly jobs = loaderById(async (ids) => {
    const rows = await this.context.db.query<ListedJobRow>(
      sql`SELECT ${COLUMNS} FROM jobs WHERE id = ANY(${ids}) AND ${this.scope()}`,
    );
    return Promise.all(rows.map((row) => this.build(row)));
  });

  constructor(
    private readonly context: LoaderContext,
    private readonly loaders: JobMaskDependencies,
  ) {}

  byId(id: string): Promise<JobRecord | null> {
    return this.jobs.load(id);
  }

  page(request: PageRequest): Promise<Page<JobRecord>> {
    return loadPage<ListedJobRow, JobRecord>(
      this.context.db,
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
        build: (row) => this.build(row),
      },
      request,
    );
  }

  log({ id, mask }: JobRecord, request: PageRequest): Promise<Page<JobLogEntryEntity>> {
    return loadPage<JobLogEntryEntity, JobLogEntryEntity>(
      this.context.db,
      {
        name: 'job log',
        resource: ANYWHERE,
        columns: sql`*`,
        from: sql`job_log_entries`,
        where: [sql`job_id = ${id}`, ...(mask ? [sql`code = ANY(${mask})`] : [])],
        order: [[sql`position`, 'int', (row) => row.position]],
        build: (row) => row,
      },
      request,
    );
  }

  private async build(row: ListedJobRow): Promise<JobRecord> {
    const { id, kind, status, fileId, createdAt, finishedAt } = row;
    let { progress, failure } = row;
    const mask = await loadJobMask(this.loaders, this.context.keys, row);
    if (mask) {
      if (status !== 'SUCCEEDED') progress = 0;
      if (failure !== null && !row.lacksColumn) failure = WITHHELD_FAILURE;
    }
    const fields = { id, kind, status, progress, failure, fileId, createdAt, finishedAt };
    return { ...fields, mask, type: 'Job', resource: ANYWHERE };
  }

  private scope(): Sql {
    return this.context.access.ownershipScope({ userId: sql`requester_id`, tokenId: sql`token_id` });
  }
}
