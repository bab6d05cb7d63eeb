import { randomUUID } from 'node:crypto';
import { invalidInput } from '../../errors.js';
import { UnreadableFile, type ImportRow } from '../../formats/imports/row.js';
import type { XmlSource } from '../../formats/xml/read.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Action } from '../../permissions/actions.js';
import { optionalText } from '../core/input.js';
import { loadersFor } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import type { Conclusion, JobKind, JobRun } from '../jobs/job.js';
import { enqueue, type JobRef } from '../jobs/queue.js';
import { ImportRun, READING } from './batches.js';
import { ImportContents } from './contents.js';
import type { ImportOptions, ImportParameters } from './importing.js';
import { withSpools } from './spool.js';
import { insertImport } from './store.js';
import { sourceOf, type StoredFile } from './uploads.js';

/** A file that cannot be read fails its job, with a code in the job's log. */
export async function readingFile<T>(job: JobRun, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof UnreadableFile)) throw error;
    await job.log('ERROR', `errorCode.${error.code}`, error.message);
    throw invalidInput('INVALID', null, error.message);
  }
}

export async function environmentFor(
  tx: Transaction,
  id: string,
  actions: Action[],
): Promise<EnvironmentRecord> {
  const environment = await tx.loaders.requireById('Environment', id);
  for (const action of actions) tx.access.require(action, environment.resource);
  return environment;
}

/** The whole of an import's job. The file is read to its end before the first row is applied. */
export async function runImport(
  job: JobRun,
  parameters: ImportParameters,
  actions: Action[],
  read: (
    source: XmlSource,
    environment: EnvironmentRecord,
    contents: ImportContents,
  ) => AsyncIterable<ImportRow>,
): Promise<Conclusion> {
  const { importId, environmentId, file, options } = parameters;
  const environment = await transact(job, (tx) => environmentFor(tx, environmentId, actions));
  const contents = new ImportContents(await loadersFor(job).environments.design(environment));
  const source = sourceOf(job.runtime, file, (fraction) => job.progress(READING * fraction, 1));
  await withSpools(job.runtime, async ({ create }) => {
    const spool = create<ImportRow>();
    await readingFile(
      job,
      spool.fill(contents.noting(read(source, environment, contents)), ({ label }) =>
        label.slice(0, 255).normalize('NFC'),
      ),
    );
    if (spool.groupKeys.length === 0) throw invalidInput('INVALID', null, 'The file has no rows of data.');
    await transact(job, (tx) => contents.store(tx, importId, environment));
    const run = new ImportRun(job, parameters, actions, spool);
    await (options.dryRun || options.mode === 'ROW_BY_ROW' ? run.rowByRow() : run.allOrNothing());
  });
  return (tx) => {
    // No totals: roles that see only some of the data may read this entry. The digest is masked on reading.
    const newValue = JSON.stringify({ action: actions[0], sha256: file.sha256 });
    if (!options.dryRun)
      tx.audit({
        type: 'FILE_IMPORTED',
        studyId: environment.studyId,
        environmentId,
        subjectId: importId,
        newValue,
      });
    return Promise.resolve({});
  };
}

/** Records the import, and queues its job. */
export async function startImport<Own extends object>(
  tx: Transaction,
  kind: JobKind<ImportParameters & Own>,
  { id: environmentId }: EnvironmentRecord,
  { file, options: given }: { file: StoredFile; options?: ImportOptions | null },
  own: Own,
): Promise<JobRef> {
  const importId = randomUUID();
  const options = { ...given, reasonForChange: optionalText('options', given?.reasonForChange) };
  const job = await enqueue(tx, kind, { ...own, importId, environmentId, file, options });
  await insertImport(tx, {
    id: importId,
    jobId: job.id,
    environmentId,
    fileSha256: file.sha256,
    mode: options.mode ?? 'ALL_OR_NOTHING',
    dryRun: options.dryRun ?? false,
  });
  return job;
}
