import sql from 'sql-template-tag';
import { invalidInput } from '../../errors.js';
import type { Action } from '../../permissions/actions.js';
import { forbidden } from '../../permissions/explain.js';
import { loadersFor, type Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import type { ImportOptions, ImportParameters } from '../imports/context.js';
import { requireEnvironmentActions, runImport, startImport } from '../imports/run.js';
import type { JobKind } from '../jobs/job.js';
import type { JobRef } from '../jobs/queue.js';
import { lockQueuedFile, requireIdle, requireNotRejected, setStatus } from './queue.js';
import { readStoredRows } from './rows.js';
import { updateQueuedFile } from './store.js';

const ACTIONS: Action[] = ['TRANSFORMATION_IMPORT', 'IMPORT_TABULAR'];

export const QUEUED_FILE_IMPORT: JobKind<ImportParameters & { queuedFileId: string }> = {
  name: 'QUEUED_FILE_IMPORT',
  description: 'Imports the rows of a queued file that was transformed.',
  async run(job, parameters) {
    const finalize = await runImport(
      job,
      parameters,
      ACTIONS,
      async function* (source, _environment, contents) {
        // `file.placements` still describes these rows: `requireIdle` rejects a new transformation until this job ends.
        const file = await loadersFor(job).require('QueuedFile', parameters.queuedFileId);
        contents.setFilePlacements(file.placements);
        yield* readStoredRows(source);
      },
    );
    return async (tx) => {
      const file = await tx.loaders.require('QueuedFile', parameters.queuedFileId);
      const acceptedEntries = await tx.query(sql`
        SELECT FROM import_entries WHERE import_id = ${parameters.importId} AND outcome <> 'FAILED' LIMIT 1`);
      if (!parameters.options.dryRun && acceptedEntries.length > 0 && file.status !== 'IMPORTED')
        await setStatus(tx, file, 'IMPORTED');
      return finalize(tx);
    };
  },
};

export function requestQueuedFileImport(
  caller: Caller,
  { queuedFileId, options }: { queuedFileId: string; options?: ImportOptions | null },
): Promise<JobRef> {
  return transact(caller, async (tx) => {
    const file = await lockQueuedFile(tx, queuedFileId, 'TRANSFORMATION_IMPORT');
    const environment = await requireEnvironmentActions(tx, file.environmentId, ACTIONS);
    requireNotRejected(file);
    if (!file.rows) throw invalidInput('INVALID', 'queuedFileId', 'The file has not been transformed.');
    // The caller must be able to read all rows, because importing reveals them: the log reports on each row, and a row
    // that enrols a participant adds its participant ID to the study's list.
    if (!file.rowsReadable) throw forbidden('TRANSFORMATION_IMPORT', 'CONTENT_NOT_COVERED');
    await requireIdle(tx, file);
    const job = await startImport(
      tx,
      QUEUED_FILE_IMPORT,
      environment,
      { file: file.rows, options },
      { queuedFileId },
    );
    await updateQueuedFile(tx, file.id, { jobId: job.id });
    return job;
  });
}
