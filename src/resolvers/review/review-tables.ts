import { Arg, Args, Ctx, Resolver, Root } from 'type-graphql';
import type { ReviewTableDesign } from '../../domain/design/model.js';
import type { Page } from '../../loaders/core/paging.js';
import type { ReviewRowRecord, ReviewTableRecord } from '../../loaders/review/review-tables.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { WorkingDesignRecord } from '../../loaders/studies/working-designs.js';
import { attachResource } from '../../permissions/shield/attach-resource.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import {
  DesignReviewTableRemoveInput,
  DesignReviewTableSetInput,
  ReviewRowArgs,
  ReviewRowConnection,
  ReviewTable,
  ReviewTableDefinition,
  ReviewTableDownloadInput,
  ReviewTableFormsRemovalInput,
  ReviewTableQueriesCloseInput,
} from '../../schema/review/review-tables.js';
import { FormsPayload } from '../../schema/review/verification.js';
import { Design, DesignPayload } from '../../schema/studies/design.js';
import { Environment } from '../../schema/studies/studies.js';
import { removeReviewTable, setReviewTable } from '../../services/design/review-tables.js';
import { requestJob } from '../../services/jobs/request.js';
import { closeRowQueries, setRowsRemoved } from '../../services/review-tables/bulk.js';
import { REVIEW_TABLE_DOWNLOAD } from '../../services/review-tables/download.js';
import type { Context } from '../core/context.js';
import { reloadedListPayload, reloadedPayload, type RecordPayload } from '../core/payload.js';
import { toDesignPayload, studyGuard } from '../studies/design-payload.js';

@Resolver(() => Design)
export class ReviewTableDesignResolver {
  @FieldResolver(() => [ReviewTableDefinition], {
    guard: 'DESIGN_VIEW',
    description: 'The data review tables that the design defines.',
  })
  reviewTables(@Root() { content, resource }: WorkingDesignRecord): ReviewTableDesign[] {
    return attachResource(resource, content.reviewTables ?? []);
  }

  @Mutation(() => DesignPayload, {
    guard: studyGuard('REVIEW_TABLE_CREATE'),
    description: 'Adds or changes a data review table. It appears once the design is published.',
  })
  designReviewTableSet(
    @Arg('input', () => DesignReviewTableSetInput) input: DesignReviewTableSetInput,
    @Ctx() context: Context,
  ): Promise<DesignPayload> {
    return toDesignPayload(context, setReviewTable(context, input));
  }

  @Mutation(() => DesignPayload, {
    guard: studyGuard('REVIEW_TABLE_CREATE'),
    description: 'Removes a data review table from the design.',
  })
  designReviewTableRemove(
    @Arg('input', () => DesignReviewTableRemoveInput) input: DesignReviewTableRemoveInput,
    @Ctx() context: Context,
  ): Promise<DesignPayload> {
    return toDesignPayload(context, removeReviewTable(context, input));
  }
}

@Resolver(() => Environment)
export class ReviewTableListResolver {
  @FieldResolver(() => [ReviewTable], {
    guard: 'REVIEW_TABLE_VIEW',
    nullable: true,
    description:
      'The published review tables. A table is listed only if the caller may read all of its forms.',
  })
  async reviewTables(
    @Root() environment: EnvironmentRecord,
    @Arg('oid', () => String, { nullable: true, description: 'Returns only the table with this OID.' })
    oid: string | null | undefined,
    @Ctx() { loaders }: Context,
  ): Promise<ReviewTableRecord[]> {
    return (await loaders.reviewTables.of(environment)).filter((table) => table.oid === (oid ?? table.oid));
  }
}

@Resolver(() => ReviewTable)
export class ReviewTableResolver {
  @FieldResolver(() => ReviewRowConnection, {
    guard: 'REVIEW_TABLE_VIEW',
    nullable: true,
    description: "The table's rows for participants at the caller's sites.",
  })
  rows(
    @Root() table: ReviewTableRecord,
    @Args(() => ReviewRowArgs) request: ReviewRowArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<ReviewRowRecord>> {
    return loaders.reviewTables.rows(table, request);
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'REVIEW_TABLE_VIEW', on: { environmentId: 'Environment' } },
    description: 'Starts a job that generates a CSV file of a review table.',
  })
  reviewTableDownload(
    @Arg('input', () => ReviewTableDownloadInput) input: ReviewTableDownloadInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(
      context,
      'job',
      requestJob(context, 'REVIEW_TABLE_VIEW', REVIEW_TABLE_DOWNLOAD, input),
    );
  }

  @Mutation(() => FormsPayload, {
    guard: { action: 'REVIEW_TABLE_CLOSE_QUERIES', on: { formIds: 'Form' }, also: ['QUERY_CLOSE'] },
    description:
      'Closes the open queries on the forms of review table rows. Queries that the caller may not close stay open.',
  })
  reviewTableQueriesClose(
    @Arg('input', () => ReviewTableQueriesCloseInput) input: ReviewTableQueriesCloseInput,
    @Ctx() context: Context,
  ): Promise<FormsPayload> {
    return reloadedListPayload(context, 'forms', closeRowQueries(context, input));
  }

  @Mutation(() => FormsPayload, {
    guard: { action: 'REVIEW_TABLE_REMOVE_FORMS', on: { formIds: 'Form' }, also: ['FORM_REMOVE'] },
    description: 'Removes the forms of review table rows.',
  })
  reviewTableFormsRemove(
    @Arg('input', () => ReviewTableFormsRemovalInput) input: ReviewTableFormsRemovalInput,
    @Ctx() context: Context,
  ): Promise<FormsPayload> {
    return reloadedListPayload(context, 'forms', setRowsRemoved(context, input, true));
  }

  @Mutation(() => FormsPayload, {
    guard: { action: 'REVIEW_TABLE_REMOVE_FORMS', on: { formIds: 'Form' }, also: ['FORM_REMOVE'] },
    description: 'Restores the removed forms of review table rows.',
  })
  reviewTableFormsRestore(
    @Arg('input', () => ReviewTableFormsRemovalInput) input: ReviewTableFormsRemovalInput,
    @Ctx() context: Context,
  ): Promise<FormsPayload> {
    return reloadedListPayload(context, 'forms', setRowsRemoved(context, input, false));
  }
}
