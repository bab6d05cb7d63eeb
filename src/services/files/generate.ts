import { unauthenticated } from '../../errors.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Action } from '../../permissions/actions.js';
import { reloadUser } from '../core/runtime.js';
import { transact, Transaction } from '../core/transaction.js';
import type { JobRun } from '../jobs/job.js';
import { FileContents } from './contents.js';
import { releaseFile, writeDraft, type Release, type Write } from './store.js';

export const GENERATED_FILE_DAYS = 7;

export interface Generation {
  /** One snapshot of the database, read with the requester's present rights. */
  tx: Transaction;
  environment: EnvironmentRecord;
  /** The moment of the snapshot. */
  at: Date;
  contents: FileContents;
  write: Write;
}

export interface FileRecipe {
  action: Action;
  environmentId: string;
  mediaType: string;
  /** For a file that is not its requester's alone, for a week. */
  release?: Pick<Release, 'action' | 'shared' | 'days'>;
  /** `make` changes nothing and logs only at its end. So it can read from a replica, and start again if that fails. */
  readOnly?: boolean;
  /** Writes the file, notes its contents, and gives its name. */
  make(generation: Generation): Promise<string>;
}

function readOnly<T>({ runtime, principal }: JobRun, work: (tx: Transaction) => Promise<T>): Promise<T> {
  return runtime.replicas.read(async (snapshot) => {
    // From the primary, wherever the snapshot is.
    const user = await reloadUser(runtime, principal);
    if (!user) throw unauthenticated();
    const tx = new Transaction(runtime, user, snapshot);
    const result = await work(tx);
    if (tx.pendingEntryCount > 0) throw new Error('A read-only job made an audit entry.');
    return result;
  });
}

/** The whole of a job that makes a file for its requester. */
export async function generateFile(
  job: JobRun,
  recipe: FileRecipe,
): Promise<(tx: Transaction) => Promise<{ fileId: string }>> {
  const { action, environmentId, mediaType } = recipe;
  let contents = new FileContents();
  let [name, studyId] = ['', ''];
  const snapshot = async (tx: Transaction): Promise<{ id: string }> => {
    const at = new Date();
    contents = new FileContents();
    const environment = await tx.loaders.requireById('Environment', environmentId);
    tx.access.require(action, environment.resource);
    studyId = environment.studyId;
    // The chunks go through the pool while the snapshot holds a connection. Only a worker's few jobs do that at once.
    return writeDraft(job.runtime, { environmentId, ownerId: job.principal.id, mediaType }, async (write) => {
      name = await recipe.make({ tx, environment, at, contents, write });
    });
  };
  const { id } = await (recipe.readOnly
    ? readOnly(job, snapshot)
    : transact(job, snapshot, { isolation: 'REPEATABLE READ' }));

  return async (tx) => {
    await releaseFile(tx, id, {
      name,
      action,
      contents,
      shared: false,
      days: GENERATED_FILE_DAYS,
      ...recipe.release,
    });
    tx.audit({ type: 'FILE_GENERATED', studyId, environmentId, subjectId: id, newValue: action });
    return { fileId: id };
  };
}
