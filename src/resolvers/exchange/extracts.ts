import { Arg, Ctx, ID, Resolver, Root } from 'type-graphql';
import { nodeId } from '../../loaders/core/ids.js';
import type { ExtractRecord } from '../../loaders/exchange/extracts.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import {
  DatasetRunInput,
  DeletionPayload,
  Extract,
  ExtractDeleteInput,
} from '../../schema/exchange/extracts.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import { deleteExtract, runDataset } from '../../services/extracts/run.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, toPayload, type RecordPayload, type PayloadOf } from '../core/payload.js';

@Resolver(() => Extract)
export class ExtractResolver {
  @FieldResolver(() => ID, { guard: 'EXTRACT_MANAGE', description: "The extract's ID." })
  id(@Root() extract: ExtractRecord): string {
    return nodeId(extract);
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'DATASET_RUN', on: { datasetId: 'Dataset' } },
    description: 'Makes an extract of what the caller may read, without contact data.',
  })
  datasetRun(
    @Arg('input', () => DatasetRunInput) input: DatasetRunInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', runDataset(context, input));
  }

  @Mutation(() => DeletionPayload, {
    guard: { action: 'EXTRACT_MANAGE', on: { extractId: 'Extract' } },
    description: 'Deletes an extract that the caller may read in full.',
  })
  extractDelete(
    @Arg('input', () => ExtractDeleteInput) input: ExtractDeleteInput,
    @Ctx() context: Context,
  ): PayloadOf<'deletedId', string> {
    return toPayload('deletedId', deleteExtract(context, input));
  }
}
