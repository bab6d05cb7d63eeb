import { printSchema, type GraphQLResolveInfo } from 'graphql';
import { Arg, Args, Ctx, Info, Resolver, Root } from 'type-graphql';
import type { AccessEntryRecord, ActivityRecord } from '../../loaders/accounts/administration.js';
import type { Page } from '../../loaders/core/paging.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { actionsOf, guardedFields } from '../../permissions/shield/guard.js';
import {
  AccessEntry,
  AccessEntryConnection,
  ActivityArgs,
  ActivityConnection,
  ActivityFilter,
  Administration,
  WebServices,
} from '../../schema/accounts/administration.js';
import { Actor, toActor, PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation, Query } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import { requestActivityLog } from '../../services/audit/activity-download.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => Administration)
export class AdministrationResolver {
  @Query(() => Administration, {
    guard: 'ADMINISTRATION_VIEW',
    description: 'The account history and activity log of the whole installation.',
  })
  administration(): { resource: Resource } {
    return { resource: ANYWHERE };
  }

  @FieldResolver(() => AccessEntryConnection, {
    guard: 'ADMINISTRATION_VIEW',
    description: 'Every change to an account, newest first.',
  })
  accountHistory(
    @Args(() => PageArgs) page: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<AccessEntryRecord>> {
    return loaders.administration.accountHistory(page);
  }

  @FieldResolver(() => ActivityConnection, {
    guard: 'ACTIVITY_LOG_DOWNLOAD',
    nullable: true,
    description: 'The activity log, newest first.',
  })
  activity(
    @Args(() => ActivityArgs) request: ActivityArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<ActivityRecord>> {
    return loaders.administration.activity(request);
  }

  @Mutation(() => JobPayload, {
    guard: 'ACTIVITY_LOG_DOWNLOAD',
    description: 'Makes a CSV file of the activity log.',
  })
  activityLogDownload(
    @Arg('input', () => ActivityFilter, { nullable: true }) input: ActivityFilter | null | undefined,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestActivityLog(context, input ?? {}));
  }
}

@Resolver(() => AccessEntry)
export class AccessEntryResolver {
  @FieldResolver(() => Actor, { guard: 'SIGNED_IN', description: 'Who made the change.' })
  actor(@Root() entry: AccessEntryRecord): Actor {
    return toActor(entry);
  }
}

@Resolver(() => WebServices)
export class WebServicesResolver {
  @Query(() => WebServices, {
    guard: 'WEB_SERVICES_VIEW',
    description: 'The operations and schema of this API.',
  })
  webServices(@Info() { schema }: GraphQLResolveInfo): WebServices & { resource: Resource } {
    const operations = guardedFields(schema)
      .filter(({ root }) => root)
      .map(({ coordinate, guard }) => ({
        coordinate,
        public: guard === 'PUBLIC',
        actions: actionsOf(guard),
      }));
    return { operations, resource: ANYWHERE };
  }

  @FieldResolver(() => String, {
    guard: 'WEB_SERVICES_VIEW',
    description: "The schema in GraphQL SDL, with each field's guard under the current matrix.",
  })
  schema(@Info() { schema }: GraphQLResolveInfo): string {
    return printSchema(schema);
  }
}
