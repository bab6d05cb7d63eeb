// A job's failure, progress and log count and describe what it read. They are masked when its requester may not read that.
import type { JobRow } from '../../entities/jobs.js';
import type { Keyring } from '../../identity/keyring.js';
import type { Loaders } from '../loaders.js';

type Job = Pick<JobRow, 'id' | 'kind' | 'fileId' | 'sealedParameters'>;

/** The codes of the log entries that a masked job still shows. Null for a job that is not masked. */
export type JobMask = string[] | null;

export const WITHHELD_FAILURE =
  'The job failed. The reason is withheld, because you may not read all of its file.';

/** This entry names only a heading that the transformation asked for. */
export const MISSING_COLUMN = 'errorCode.columnNotFound';

async function transformationMask(loaders: Loaders, keys: Keyring, job: Job): Promise<JobMask> {
  const { queuedFileId } = JSON.parse(keys.unseal(job.sealedParameters, job.id)) as { queuedFileId: string };
  const file = await loaders.find('QueuedFile', queuedFileId);
  if (file?.name != null) return null;
  // Whoever may import the rows must know that their text may have been misread.
  return file?.covered ? [MISSING_COLUMN, 'encodingAssumed'] : [MISSING_COLUMN];
}

export async function maskOf(loaders: Loaders, keys: Keyring, job: Job): Promise<JobMask> {
  switch (job.kind) {
    case 'QUEUED_FILE_TRANSFORM':
      return transformationMask(loaders, keys, job);
    case 'ODM_IMPORT':
    case 'TABLE_IMPORT':
    case 'QUEUED_FILE_IMPORT':
      return (await loaders.imports.ofJob(job.id)) ? null : [];
    case 'EXTRACT':
      // The other entries count the file's participants and tables.
      return job.fileId === null || (await loaders.files.byId(job.fileId))
        ? null
        : ['CONTACT_ITEMS_LEFT_OUT', 'WITHHELD_ITEMS_LEFT_OUT'];
    default:
      return null;
  }
}
