import { Arg, Args, Ctx, Resolver, Root } from 'type-graphql';
import type { SealedAccessRecord, SealedReadRecord } from '../../loaders/access/sealed-reads.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import type { Page } from '../../loaders/core/paging.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import {
  SealedAccessConnection,
  SealedRead,
  SealedReadArgs,
  SealedReadConnection,
  SealedReadsDownloadInput,
} from '../../schema/access/sealed-reads.js';
import { Participant } from '../../schema/casebooks/participants.js';
import { Actor, PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import { Environment } from '../../schema/studies/studies.js';
import { SEALED_READS_REPORT } from '../../services/access/sealed-reads-report.js';
import { requestJob } from '../../services/jobs/request.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

const guard = 'USER_LIST';

@Resolver(() => Environment)
export class SealedReportResolver {
  @FieldResolver(() => SealedAccessConnection, {
    guard,
    nullable: true,
    description:
      'The periods in which each account could read each sealed tag, sorted by tag, username and time.',
  })
  sealedAccess(
    @Root() environment: EnvironmentRecord,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<SealedAccessRecord>> {
    return loaders.sealedReads.periods(environment, request);
  }

  @FieldResolver(() => SealedReadConnection, {
    guard,
    nullable: true,
    description: 'The recorded reads of values under a sealed tag, newest first.',
  })
  sealedReads(
    @Root() environment: EnvironmentRecord,
    @Args(() => SealedReadArgs) request: SealedReadArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<SealedReadRecord>> {
    return loaders.sealedReads.reads(environment, request);
  }

  @Mutation(() => JobPayload, {
    guard: { action: guard, on: { environmentId: 'Environment' } },
    description: 'Starts a job that creates a CSV file of `sealedAccess` and `sealedReads`.',
  })
  sealedReadsDownload(
    @Arg('input', () => SealedReadsDownloadInput) input: SealedReadsDownloadInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestJob(context, guard, SEALED_READS_REPORT, input));
  }
}

@Resolver(() => SealedRead)
export class SealedReadResolver {
  @FieldResolver(() => Actor, { guard, description: 'The person or account that read the values.' })
  reader(@Root() { readerKind, readerName }: SealedReadRecord): Actor {
    return { kind: readerKind, name: readerName };
  }

  @FieldResolver(() => Participant, {
    guard,
    nullable: true,
    description:
      'The participant whose values were read. Null for a queued file, or if the caller may not view the participant.',
  })
  async participant(
    @Root() { participantId }: SealedReadRecord,
    @Ctx() { loaders }: Context,
  ): Promise<ParticipantRecord | null> {
    return participantId === null ? null : loaders.participants.byId(participantId);
  }
}
