import { Arg, Args, Ctx, Resolver, Root } from 'type-graphql';
import type { Page } from '../../loaders/core/paging.js';
import type { AuditRecord } from '../../loaders/review/audit.js';
import type { StudyAuditRecord } from '../../loaders/review/study-audit.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { StudyRecord } from '../../loaders/studies/studies.js';
import { Actor, toActor, PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import {
  AuditArgs,
  AuditEntriesDownloadInput,
  AuditEntry,
  AuditEntryConnection,
  StudyAuditEntry,
  StudyAuditEntryConnection,
} from '../../schema/review/audit.js';
import { Environment, Study } from '../../schema/studies/studies.js';
import { AUDIT_DOWNLOAD } from '../../services/audit/trail-download.js';
import { requestJob } from '../../services/jobs/request.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => AuditEntry)
export class AuditEntryResolver {
  @FieldResolver(() => Actor, { guard: 'AUDIT_VIEW', description: 'Who made the change.' })
  actor(@Root() entry: AuditRecord): Actor {
    return toActor(entry);
  }
}

@Resolver(() => Environment)
export class AuditLogResolver {
  @FieldResolver(() => AuditEntryConnection, {
    guard: 'AUDIT_VIEW',
    nullable: true,
    description:
      "The audit trail of the participants who are currently at the caller's sites. The order is the same for every reader.",
  })
  auditEntries(
    @Root() environment: EnvironmentRecord,
    @Args(() => AuditArgs) request: AuditArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<AuditRecord>> {
    return loaders.audit.page(environment, request);
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'AUDIT_VIEW', on: { environmentId: 'Environment' } },
    description: 'Starts a job that generates a CSV file of the audit entries that the caller may list.',
  })
  auditEntriesDownload(
    @Arg('input', () => AuditEntriesDownloadInput) input: AuditEntriesDownloadInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestJob(context, 'AUDIT_VIEW', AUDIT_DOWNLOAD, input));
  }
}

@Resolver(() => StudyAuditEntry)
export class StudyAuditEntryResolver {
  @FieldResolver(() => Actor, { guard: 'BUILD_ACCESS_SETTINGS', description: 'Who made the change.' })
  actor(@Root() entry: StudyAuditRecord): Actor {
    return toActor(entry);
  }
}

@Resolver(() => Study)
export class StudyAuditLogResolver {
  @FieldResolver(() => StudyAuditEntryConnection, {
    guard: 'BUILD_ACCESS_SETTINGS',
    nullable: true,
    description: "The changes to the study's settings, sites, roles and design, oldest first.",
  })
  auditEntries(
    @Root() study: StudyRecord,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<StudyAuditRecord>> {
    return loaders.studies.auditPage(study, request);
  }
}
