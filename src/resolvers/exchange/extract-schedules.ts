import { Arg, Args, Ctx, ID, Resolver, Root } from 'type-graphql';
import { nodeId } from '../../loaders/core/ids.js';
import type { Page } from '../../loaders/core/paging.js';
import type {
  ExtractScheduleRecord,
  SchedulableDatasetRecord,
  ScheduleRunRecord,
} from '../../loaders/exchange/extract-schedules.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import {
  ExtractSchedule,
  ExtractScheduleCreateInput,
  ExtractScheduleDeleteInput,
  ExtractSchedulePayload,
  ExtractScheduleRunConnection,
  ExtractScheduleUpdateInput,
  SchedulableDataset,
} from '../../schema/exchange/extract-schedules.js';
import { DeletionPayload } from '../../schema/exchange/extracts.js';
import { Environment } from '../../schema/studies/studies.js';
import { createSchedule, deleteSchedule, updateSchedule } from '../../services/extracts/schedules.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, toPayload, type RecordPayload, type PayloadOf } from '../core/payload.js';

const guard = 'EXTRACT_SCHEDULE';

@Resolver(() => ExtractSchedule)
export class ExtractScheduleResolver {
  @FieldResolver(() => ID, { guard, description: "The schedule's ID." })
  id(@Root() schedule: ExtractScheduleRecord): string {
    return nodeId(schedule);
  }

  @FieldResolver(() => ExtractScheduleRunConnection, {
    guard,
    description: "The schedule's runs, newest first.",
  })
  runs(
    @Root() schedule: ExtractScheduleRecord,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<ScheduleRunRecord>> {
    return loaders.extractSchedules.runs(schedule, request);
  }

  @Mutation(() => ExtractSchedulePayload, { guard, description: 'Schedules extracts of a dataset.' })
  extractScheduleCreate(
    @Arg('input', () => ExtractScheduleCreateInput) input: ExtractScheduleCreateInput,
    @Ctx() context: Context,
  ): RecordPayload<'schedule'> {
    return reloadedPayload(context, 'schedule', createSchedule(context, input));
  }

  @Mutation(() => ExtractSchedulePayload, { guard, description: 'Changes, pauses or resumes a schedule.' })
  extractScheduleUpdate(
    @Arg('input', () => ExtractScheduleUpdateInput) input: ExtractScheduleUpdateInput,
    @Ctx() context: Context,
  ): RecordPayload<'schedule'> {
    return reloadedPayload(context, 'schedule', updateSchedule(context, input));
  }

  @Mutation(() => DeletionPayload, {
    guard,
    description: 'Deletes a schedule. Its extracts stay until they expire.',
  })
  extractScheduleDelete(
    @Arg('input', () => ExtractScheduleDeleteInput) input: ExtractScheduleDeleteInput,
    @Ctx() context: Context,
  ): PayloadOf<'deletedId', string> {
    return toPayload('deletedId', deleteSchedule(context, input));
  }
}

@Resolver(() => SchedulableDataset)
export class SchedulableDatasetResolver {
  @FieldResolver(() => ID, { guard, description: "The dataset's ID." })
  datasetId(@Root() { id }: SchedulableDatasetRecord): string {
    return nodeId({ type: 'Dataset', id });
  }
}

@Resolver(() => Environment)
export class ExtractScheduleListResolver {
  @FieldResolver(() => [ExtractSchedule], {
    guard,
    nullable: true,
    description: "The environment's extract schedules, ordered by dataset name.",
  })
  extractSchedules(
    @Root() environment: EnvironmentRecord,
    @Ctx() { loaders }: Context,
  ): Promise<ExtractScheduleRecord[]> {
    return loaders.extractSchedules.of(environment);
  }

  @FieldResolver(() => [SchedulableDataset], {
    guard,
    nullable: true,
    description: 'The datasets that can be scheduled, by name.',
  })
  schedulableDatasets(
    @Root() environment: EnvironmentRecord,
    @Ctx() { loaders }: Context,
  ): Promise<SchedulableDatasetRecord[]> {
    return loaders.extractSchedules.datasetsOf(environment);
  }
}
