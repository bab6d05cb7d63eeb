// A job's failure, progress and log describe the data that it read. They are masked if its requester may not read that
// data.
import type { JobRow } from '../../entities/jobs.js';
import type { Keyring } from '../../identity/keyring.js';
import type { FileLoaders } from './files.js';
import type { ImportLoaders } from './imports.js';
import type { QueuedFileRecord } from './transformations.js';

export interface JobMaskDependencies {
  readonly files: FileLoaders;
  readonly imports: ImportLoaders;
  find(type: 'QueuedFile', id: string): Promise<QueuedFileRecord | null>;
}

type MaskableJob = Pick<JobRow, 'id' | 'kind' | 'fileId' | 'sealedParameters'>;

/** The codes of the log entries that a masked job still shows. Null for a job that is not masked. */
export type JobMask = string[] | null;

export const WITHHELD_FAILURE =
  'The job failed. The reason is withheld, because you may not read all of its file.';

/** An entry with this code is safe to show, because it names only a heading from the transformation. */
export const MISSING_COLUMN = 'errorCode.columnNotFound';

async function loadTransformationMask(
  loaders: JobMaskDependencies,
  keys: Keyring,
  job: MaskableJob,
): Promise<JobMask> {
  const { queuedFileId } = JSON.parse(keys.decrypt(job.sealedParameters, job.id)) as { queuedFileId: string };
  const file = await loaders.find('QueuedFile', queuedFileId);
  if (file?.name != null) return null;
  // A caller who may import the rows needs to know that the file's encoding was guessed.
  return file?.rowsReadable ? [MISSING_COLUMN, 'encodingAssumed'] : [MISSING_COLUMN];
}

export async function loadJobMask(
  loaders: JobMaskDependencies,
  keys: Keyring,
  job: MaskableJob,
): Promise<JobMask> {
  switch (job.kind) {
    case 'QUEUED_FILE_TRANSFORM':
      return loadTransformationMask(loaders, keys, job);
    case 'ODM_IMPORT':
    case 'TABLE_IMPORT':
    case 'QUEUED_FILE_IMPORT':
      return (await loaders.imports.ofJob(job.id)) ? null : [];
    case 'EXTRACT':
      // The other entries are hidden, because they count the file's participants and tables.
      return job.fileId === null || (await loaders.files.byId(job.fileId))
        ? null
        : ['CONTACT_ITEMS_LEFT_OUT', 'WITHHELD_ITEMS_LEFT_OUT'];
    default:
      return null;
  }
}
