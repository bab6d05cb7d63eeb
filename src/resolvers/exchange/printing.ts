import { Arg, Ctx, Resolver } from 'type-graphql';
import { Mutation } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import {
  CasebookPrintInput,
  DataQueriesExportInput,
  StudyCasebookPrintInput,
} from '../../schema/exchange/printing.js';
import { ARCHIVAL_CASEBOOK } from '../../services/casebooks/archival.js';
import { ANNOTATED_CASEBOOK, BLANK_CASEBOOK } from '../../services/casebooks/blank.js';
import { requestCasebook } from '../../services/casebooks/filled.js';
import { requestJob } from '../../services/jobs/request.js';
import { QUERIES_DOWNLOAD, QUERIES_PRINT } from '../../services/queries/export.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

const on = { environmentId: 'Environment' };

@Resolver()
export class PrintingResolver {
  @Mutation(() => JobPayload, {
    guard: { action: 'CASEBOOK_VIEW', on: { participantId: 'Participant' } },
    description: "Makes a PDF of one participant's casebook, as the caller may read it.",
  })
  casebookPrint(
    @Arg('input', () => CasebookPrintInput) input: CasebookPrintInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestCasebook(context, input));
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'CASEBOOK_BLANK', on },
    description: 'Makes a PDF of empty forms.',
  })
  casebookBlankPrint(
    @Arg('input', () => StudyCasebookPrintInput) input: StudyCasebookPrintInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestJob(context, 'CASEBOOK_BLANK', BLANK_CASEBOOK, input));
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'CASEBOOK_ANNOTATED', on },
    description: 'Makes a PDF of empty forms, with their OIDs, types, codes and tags.',
  })
  casebookAnnotatedPrint(
    @Arg('input', () => StudyCasebookPrintInput) input: StudyCasebookPrintInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(
      context,
      'job',
      requestJob(context, 'CASEBOOK_ANNOTATED', ANNOTATED_CASEBOOK, input),
    );
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'CASEBOOK_ARCHIVAL', on },
    description:
      "Makes a PDF of every participant's forms, signatures, queries and audit trail, without contact data. An Admin without a role gets untagged items only.",
  })
  casebookArchivalPrint(
    @Arg('input', () => StudyCasebookPrintInput) input: StudyCasebookPrintInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(
      context,
      'job',
      requestJob(context, 'CASEBOOK_ARCHIVAL', ARCHIVAL_CASEBOOK, input),
    );
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'QUERY_DOWNLOAD', on },
    description: 'Makes a CSV file of queries.',
  })
  dataQueriesDownload(
    @Arg('input', () => DataQueriesExportInput) input: DataQueriesExportInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestJob(context, 'QUERY_DOWNLOAD', QUERIES_DOWNLOAD, input));
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'QUERY_PRINT', on },
    description: 'Makes a PDF of queries.',
  })
  dataQueriesPrint(
    @Arg('input', () => DataQueriesExportInput) input: DataQueriesExportInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestJob(context, 'QUERY_PRINT', QUERIES_PRINT, input));
  }
}
