import { Args, Ctx, ID, Resolver, Root } from 'type-graphql';
import { nodeId } from '../../loaders/core/ids.js';
import type { Page } from '../../loaders/core/paging.js';
import type { FileRecord } from '../../loaders/exchange/files.js';
import type { JobRecord } from '../../loaders/exchange/jobs.js';
import { Viewer } from '../../schema/accounts/accounts.js';
import { PageArgs } from '../../schema/core/common.js';
import { FieldResolver } from '../../schema/core/decorators.js';
import { File } from '../../schema/exchange/files.js';
import { Job, JobConnection, JobLogEntryConnection, type JobLogEntry } from '../../schema/exchange/jobs.js';
import type { Context } from '../core/context.js';

@Resolver(() => Job)
export class JobResolver {
  @FieldResolver(() => ID, { guard: 'SIGNED_IN', description: "The job's ID." })
  id(@Root() job: JobRecord): string {
    return nodeId(job);
  }

  @FieldResolver(() => File, {
    guard: 'SIGNED_IN',
    nullable: true,
    description:
      'The file that the job generated. Null if it has expired, or holds anything that the caller may no longer read.',
  })
  async file(@Root() { fileId }: JobRecord, @Ctx() { loaders }: Context): Promise<FileRecord | null> {
    return fileId === null ? null : loaders.files.byId(fileId);
  }

  @FieldResolver(() => JobLogEntryConnection, {
    guard: 'SIGNED_IN',
    description: "The log of the job's latest attempt, oldest entry first.",
  })
  log(
    @Root() job: JobRecord,
    @Args(() => PageArgs) page: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<JobLogEntry>> {
    return loaders.jobs.log(job, page);
  }
}

@Resolver(() => Viewer)
export class ViewerJobsResolver {
  @FieldResolver(() => JobConnection, { guard: 'SIGNED_IN', description: "The caller's jobs, newest first." })
  jobs(@Args(() => PageArgs) page: PageArgs, @Ctx() { loaders }: Context): Promise<Page<JobRecord>> {
    return loaders.jobs.page(page);
  }
}
