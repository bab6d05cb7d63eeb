import { invalidInput } from '../../errors.js';
import type { ImportRow } from '../../formats/imports/row.js';
import type { ByteSource } from '../../formats/tables/decode.js';
import {
  columnsOf,
  mappedPlacements,
  createRowMapper,
  type TableMapping,
} from '../../formats/tables/mapping.js';
import { openTable } from '../../formats/tables/read.js';
import { applySteps, sourceColumns, type GroupByKey, type Step } from '../../formats/tables/steps.js';
import type { TableFormat } from '../../formats/tables/table.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { loadersFor, type Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import type { JobKind, JobRun } from '../jobs/job.js';
import type { JobRef } from '../jobs/queue.js';
import { checkMapping, parsePropertiesMapping } from './check-mapping.js';
import type { ImportParameters, ImportRequest } from './context.js';
import { runImport, startImport } from './run.js';
import { claimUpload } from './uploads.js';

export interface TableReadOptions {
  mapping: TableMapping;
  format: TableFormat;
}

/**
 * Yields a table's rows as import rows, after applying any transformation steps. Returns true if the file holds only
 * the columns that were read. Other columns, or a workbook's other sheets, could hold any data.
 */
export async function* readTableRows(
  job: JobRun,
  bytes: ByteSource,
  environment: EnvironmentRecord,
  { mapping, format }: TableReadOptions,
  transformation?: { steps: Step[]; groupByKey: GroupByKey },
): AsyncGenerator<ImportRow, boolean> {
  const design = await loadersFor(job).environments.design(environment);
  const wanted = sourceColumns(transformation?.steps ?? [], columnsOf(mapping));
  const { records, notation, encodingWarning, wasReadWhole } = await openTable(bytes, wanted, format);
  if (encodingWarning) await job.log('WARNING', 'encodingAssumed', encodingWarning);
  const toImportRow = createRowMapper(design, mapping, notation);
  for await (const record of transformation
    ? applySteps(records, transformation.steps, notation, transformation.groupByKey)
    : records)
    yield toImportRow(record);
  return wasReadWhole();
}

export const TABLE_IMPORT: JobKind<ImportParameters & TableReadOptions> = {
  name: 'TABLE_IMPORT',
  description: 'Imports a CSV, TSV or XLSX table.',
  run: (job, parameters) =>
    runImport(job, parameters, ['IMPORT_TABULAR'], async function* (bytes, environment, contents) {
      const readWhole = yield* readTableRows(job, bytes, environment, parameters);
      if (readWhole) contents.setFilePlacements(mappedPlacements(contents.design, parameters.mapping));
    }),
};

export interface TableImportRequest extends ImportRequest {
  mapping?: TableMapping | null;
  properties?: string | null;
  format?: TableFormat | null;
}

export function requestTableImport(caller: Caller, input: TableImportRequest): Promise<JobRef> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    tx.access.require('IMPORT_TABULAR', environment.resource);
    const design = await tx.loaders.environments.design(environment);
    const parsed = input.properties == null ? undefined : parsePropertiesMapping(design, input.properties);
    const mapping = parsed?.mapping ?? input.mapping;
    if (!mapping) throw invalidInput('INVALID', 'mapping', 'Give either mapping or properties.');
    if (parsed && input.mapping)
      throw invalidInput('INVALID', 'mapping', 'Give either mapping or properties, not both.');
    const format = { ...input.format, delimiter: input.format?.delimiter ?? parsed?.delimiter };
    checkMapping(design, mapping, format, parsed && 'properties');
    const file = await claimUpload(tx, environment, input.upload);
    return startImport(tx, TABLE_IMPORT, environment, { file, options: input.options }, { mapping, format });
  });
}
