import { Arg, Args, Ctx, Resolver, Root } from 'type-graphql';
import type { Page } from '../../loaders/core/paging.js';
import type { DataImportRecord, ImportEntryRecord, OutcomeCount } from '../../loaders/exchange/imports.js';
import type { JobRecord } from '../../loaders/exchange/jobs.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import {
  DataImport,
  ImportEntryArgs,
  ImportEntryConnection,
  ImportOutcomeCount,
  OdmImportInput,
  TableImportInput,
} from '../../schema/exchange/imports.js';
import { Job, JobPayload } from '../../schema/exchange/jobs.js';
import { requestOdmImport } from '../../services/imports/odm.js';
import { requestTableImport } from '../../services/imports/tables.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

const on = { environmentId: 'Environment' };

@Resolver(() => DataImport)
export class DataImportResolver {
  @FieldResolver(() => String, {
    guard: 'SIGNED_IN',
    description:
      'The SHA-256 of what was imported, as the audit trail has it. It is "[withheld]" once the caller may not read all of its participants.',
  })
  fileSha256(@Root() dataImport: DataImportRecord, @Ctx() { loaders }: Context): Promise<string> {
    return loaders.imports.digest(dataImport);
  }

  @FieldResolver(() => ImportEntryConnection, {
    guard: 'SIGNED_IN',
    description: "The import's log, in the order of the file.",
  })
  entries(
    @Root() dataImport: DataImportRecord,
    @Args(() => ImportEntryArgs) request: ImportEntryArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<ImportEntryRecord>> {
    return loaders.imports.entries(dataImport, request);
  }

  @FieldResolver(() => [ImportOutcomeCount], {
    guard: 'SIGNED_IN',
    description: 'The number of log entries with each outcome.',
  })
  counts(@Root() dataImport: DataImportRecord, @Ctx() { loaders }: Context): Promise<OutcomeCount[]> {
    return loaders.imports.counts(dataImport);
  }

  @FieldResolver(() => String, {
    guard: 'SIGNED_IN',
    description: 'The path to GET the log from as CSV, with the same Authorization header.',
  })
  logUrl(@Root() { id }: DataImportRecord): string {
    return `/import-logs/${id}`;
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'IMPORT_XML', on },
    description:
      'Imports the clinical data of an ODM file. Each effect needs its own action, at the site of its participant.',
  })
  odmImport(
    @Arg('input', () => OdmImportInput) input: OdmImportInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestOdmImport(context, input));
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'IMPORT_TABULAR', on },
    description:
      'Imports a CSV, TSV or XLSX table. Each effect needs its own action, at the site of its participant.',
  })
  tableImport(
    @Arg('input', () => TableImportInput) input: TableImportInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestTableImport(context, input));
  }
}

@Resolver(() => Job)
export class JobImportResolver {
  @FieldResolver(() => DataImport, {
    guard: 'SIGNED_IN',
    nullable: true,
    description:
      "The import that the job runs, with each row's outcome. Null for other jobs, or if the caller may no longer read the items concerned.",
  })
  dataImport(@Root() { id }: JobRecord, @Ctx() { loaders }: Context): Promise<DataImportRecord | null> {
    return loaders.imports.ofJob(id);
  }
}
