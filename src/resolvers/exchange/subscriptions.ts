import { Args, Ctx, Resolver, Root } from 'type-graphql';
import type { ChangeRecord } from '../../loaders/exchange/feed.js';
import type { NodeRecord } from '../../loaders/loaders.js';
import { Form } from '../../schema/casebooks/forms.js';
import { FieldResolver, Subscription } from '../../schema/core/decorators.js';
import { DataQueryChange, FormChange, JobWatchArgs, WatchArgs } from '../../schema/exchange/feed.js';
import { Job } from '../../schema/exchange/jobs.js';
import { DataQuery } from '../../schema/review/queries.js';
import { encodeFeedCursor } from '../../services/feed/read.js';
import {
  reauthorizeChange,
  watchChanges,
  watchJobs,
  type SubscriptionState,
} from '../../services/feed/watch.js';
import type { Context } from '../core/context.js';

const on = { environmentId: 'Environment', participantId: 'Participant', formId: 'Form' };
const CURSOR_DESCRIPTION = 'The cursor to pass as `after` to resume from this change on another connection.';

@Resolver(() => FormChange)
export class FormChangeResolver {
  @Subscription(() => FormChange, {
    guard: { action: 'EVENT_VIEW', on, also: ['FORM_READ'] },
    description: 'Reports each change of a form, unless everything that changed is withheld from the caller.',
    subscribe: (watch: SubscriptionState, args: WatchArgs, context: Context) =>
      watchChanges(context, watch, 'FORM', args),
  })
  formChanged(
    @Root() change: ChangeRecord,
    @Args(() => WatchArgs) _args: WatchArgs,
    @Ctx() { loaders }: Context,
  ): Promise<ChangeRecord | null> {
    return reauthorizeChange(loaders, change);
  }

  @FieldResolver(() => Form, {
    guard: 'EVENT_VIEW',
    nullable: true,
    description: 'The form in its current state.',
  })
  form(@Root() { recordId }: ChangeRecord, @Ctx() { loaders }: Context): Promise<NodeRecord | null> {
    return loaders.node(recordId);
  }

  @FieldResolver(() => String, { guard: 'EVENT_VIEW', description: CURSOR_DESCRIPTION })
  cursor(@Root() change: ChangeRecord, @Ctx() { runtime }: Context): string {
    return encodeFeedCursor(runtime, change.environmentId, change);
  }
}

@Resolver(() => DataQueryChange)
export class DataQueryChangeResolver {
  @Subscription(() => DataQueryChange, {
    guard: { action: 'QUERY_VIEW', on },
    description:
      'Reports each query that is raised, answered, closed or reassigned, if the caller may read it.',
    subscribe: (watch: SubscriptionState, args: WatchArgs, context: Context) =>
      watchChanges(context, watch, 'DATA_QUERY', args),
  })
  dataQueryChanged(
    @Root() change: ChangeRecord,
    @Args(() => WatchArgs) _args: WatchArgs,
    @Ctx() { loaders }: Context,
  ): Promise<ChangeRecord | null> {
    return reauthorizeChange(loaders, change);
  }

  @FieldResolver(() => DataQuery, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'The query in its current state.',
  })
  dataQuery(@Root() { recordId }: ChangeRecord, @Ctx() { loaders }: Context): Promise<NodeRecord | null> {
    return loaders.node(recordId);
  }

  @FieldResolver(() => String, { guard: 'QUERY_VIEW', description: CURSOR_DESCRIPTION })
  cursor(@Root() change: ChangeRecord, @Ctx() { runtime }: Context): string {
    return encodeFeedCursor(runtime, change.environmentId, change);
  }
}

@Resolver()
export class JobChangeResolver {
  @Subscription(() => Job, {
    guard: { on: { jobId: 'Job' } },
    description:
      "Reports the caller's unfinished jobs at once, and again whenever a job's status or progress changes.",
    subscribe: (watch: SubscriptionState, { jobId }: JobWatchArgs, context: Context) =>
      watchJobs(context, watch, jobId),
  })
  jobChanged(
    @Root() jobId: string,
    @Args(() => JobWatchArgs) _args: JobWatchArgs,
    @Ctx() { loaders }: Context,
  ): Promise<NodeRecord | null> {
    return loaders.node(jobId);
  }
}
