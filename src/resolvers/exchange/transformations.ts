import { Arg, Args, Ctx, ID, Resolver, Root } from 'type-graphql';
import { nodeId } from '../../loaders/core/ids.js';
import type { Page } from '../../loaders/core/paging.js';
import type { QueuedFileRecord, TransformationRecord } from '../../loaders/exchange/transformations.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import {
  PreviewArgs,
  PreviewRow,
  QueueArgs,
  QueuedFile,
  QueuedFileAddInput,
  QueuedFileConnection,
  QueuedFileImportInput,
  QueuedFilePayload,
  QueuedFileRejectInput,
  QueuedFileTransformInput,
  Transformation,
  TransformationConnection,
  TransformationCreateInput,
  TransformationPayload,
} from '../../schema/exchange/transformations.js';
import { Environment } from '../../schema/studies/studies.js';
import { createTransformation } from '../../services/transformations/definitions.js';
import { requestQueuedFileImport } from '../../services/transformations/import.js';
import { addQueuedFile, setRejected } from '../../services/transformations/queue.js';
import { previewRows } from '../../services/transformations/rows.js';
import { requestTransform } from '../../services/transformations/transform.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

const guard = 'TRANSFORMATION_VIEW';
const on = { queuedFileId: 'QueuedFile' };

@Resolver(() => Transformation)
export class TransformationResolver {
  @FieldResolver(() => ID, { guard, description: "The transformation's ID." })
  id(@Root() transformation: TransformationRecord): string {
    return nodeId(transformation);
  }

  @Mutation(() => TransformationPayload, {
    guard: { action: 'TRANSFORMATION_RUN', on: { environmentId: 'Environment' } },
    description: 'Saves a transformation.',
  })
  transformationCreate(
    @Arg('input', () => TransformationCreateInput) input: TransformationCreateInput,
    @Ctx() context: Context,
  ): RecordPayload<'transformation'> {
    return reloadedPayload(context, 'transformation', createTransformation(context, input));
  }
}

@Resolver(() => QueuedFile)
export class QueuedFileResolver {
  @FieldResolver(() => ID, { guard, description: "The file's ID." })
  id(@Root() file: QueuedFileRecord): string {
    return nodeId(file);
  }

  @FieldResolver(() => String, {
    guard,
    nullable: true,
    description: 'The path to GET the originally uploaded file from. Null whenever `name` is null.',
  })
  url(@Root() { id, name }: QueuedFileRecord): string | null {
    return name === null ? null : `/queued-files/${id}`;
  }

  @FieldResolver(() => Transformation, {
    guard,
    nullable: true,
    description:
      'The transformation that produced the rows or, before there are any, the one that the uploader named.',
  })
  async transformation(
    @Root() { transformationId, intendedId }: QueuedFileRecord,
    @Ctx() { loaders }: Context,
  ): Promise<TransformationRecord | null> {
    const id = transformationId ?? intendedId;
    return id === null ? null : loaders.transformations.definitions.byId(id);
  }

  @FieldResolver(() => [PreviewRow], {
    guard,
    nullable: true,
    description:
      'The rows to import. Null until the file is transformed, or if the caller may not read all their participants and items.',
  })
  preview(
    @Root() file: QueuedFileRecord,
    @Args(() => PreviewArgs) page: PreviewArgs,
    @Ctx() context: Context,
  ): Promise<PreviewRow[] | null> {
    return previewRows(context, file, page);
  }

  @Mutation(() => QueuedFilePayload, {
    guard: { action: 'TRANSFORMATION_UPLOAD', on: { environmentId: 'Environment' } },
    description: 'Puts an upload into the transformation queue.',
  })
  queuedFileAdd(
    @Arg('input', () => QueuedFileAddInput) input: QueuedFileAddInput,
    @Ctx() context: Context,
  ): RecordPayload<'queuedFile'> {
    return reloadedPayload(context, 'queuedFile', addQueuedFile(context, input));
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'TRANSFORMATION_RUN', on },
    description: 'Transforms a queued file into rows, which replace any earlier ones.',
  })
  queuedFileTransform(
    @Arg('input', () => QueuedFileTransformInput) input: QueuedFileTransformInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestTransform(context, input));
  }

  @Mutation(() => QueuedFilePayload, {
    guard: { action: 'TRANSFORMATION_REJECT', on },
    description: 'Keeps a queued file from being transformed or imported.',
  })
  queuedFileReject(
    @Arg('input', () => QueuedFileRejectInput) input: QueuedFileRejectInput,
    @Ctx() context: Context,
  ): RecordPayload<'queuedFile'> {
    return reloadedPayload(context, 'queuedFile', setRejected(context, input, true));
  }

  @Mutation(() => QueuedFilePayload, {
    guard: { action: 'TRANSFORMATION_REJECT', on },
    description: 'Restores a rejected file.',
  })
  queuedFileRestore(
    @Arg('input', () => QueuedFileRejectInput) input: QueuedFileRejectInput,
    @Ctx() context: Context,
  ): RecordPayload<'queuedFile'> {
    return reloadedPayload(context, 'queuedFile', setRejected(context, input, false));
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'TRANSFORMATION_IMPORT', on, also: ['IMPORT_TABULAR'] },
    description: 'Imports the rows that `preview` shows.',
  })
  queuedFileImport(
    @Arg('input', () => QueuedFileImportInput) input: QueuedFileImportInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestQueuedFileImport(context, input));
  }
}

@Resolver(() => Environment)
export class QueueResolver {
  @FieldResolver(() => QueuedFileConnection, {
    guard,
    nullable: true,
    description:
      'The transformation queue, newest first. A site role sees the files that were uploaded at its sites.',
  })
  queuedFiles(
    @Root() environment: EnvironmentRecord,
    @Args(() => QueueArgs) request: QueueArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<QueuedFileRecord>> {
    return loaders.transformations.queuePage(environment, request);
  }

  @FieldResolver(() => TransformationConnection, {
    guard,
    nullable: true,
    description: 'The saved transformations, by name.',
  })
  transformations(
    @Root() environment: EnvironmentRecord,
    @Args(() => PageArgs) request: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<TransformationRecord>> {
    return loaders.transformations.definitionPage(environment, request);
  }
}
