import sql, { type Sql } from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import { ApiError, invalidInput } from '../../errors.js';
import type { XmlSource } from '../../formats/xml/read.js';
import { isUuid } from '../../loaders/core/ids.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Caller, Runtime } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { DRAFT_HOURS, readFile, renewDraft, storeUpload, type Upload } from '../files/store.js';

const MAX_WAITING_BYTES = 2 * 2 ** 30;
const MEDIA_TYPE = 'application/octet-stream';

export interface StoredFile {
  id: string;
  size: number;
  sha256: string;
}

const ownUploadsCondition = (tx: Transaction): Sql => sql`owner_id = ${tx.principal.id} AND action IS NULL
  AND form_id IS NULL AND media_type = ${MEDIA_TYPE} AND expires_at > now()`;

/**
 * Stores an uploaded file, after authorizing the caller and before any import. No byte is read until the caller is
 * authorized, and the mutation that later uses the upload authorizes again.
 */
export async function receiveImportUpload(
  caller: Caller,
  environmentId: string,
  body: AsyncIterable<Buffer>,
): Promise<Upload> {
  const environment = await transact(caller, async (tx) => {
    const found = await tx.loaders.require('Environment', environmentId);
    const [action = 'IMPORT_TABULAR'] = tx.access.filterAllowed(
      ['IMPORT_XML', 'TRANSFORMATION_UPLOAD'],
      found.resource,
    );
    tx.access.require(action, found.resource);
    const { bytes } = await queryOne<{ bytes: number }>(
      tx,
      sql`SELECT coalesce(sum(size), 0)::float8 AS bytes FROM files WHERE ${ownUploadsCondition(tx)}`,
    );
    if (bytes < MAX_WAITING_BYTES) return found;
    const limit = `${MAX_WAITING_BYTES / 2 ** 30} GiB`;
    throw new ApiError(
      'BAD_USER_INPUT',
      `You have ${limit} of uploads. Each expires after ${DRAFT_HOURS} hours.`,
    );
  });
  const draft = { environmentId: environment.id, ownerId: caller.principal.id, mediaType: MEDIA_TYPE };
  return storeUpload(caller.runtime, draft, body);
}

/** Returns one of the caller's uploads and extends its expiry, so that the real import can follow a dry run. */
export async function claimUpload(
  tx: Transaction,
  environment: EnvironmentRecord,
  id: string,
): Promise<StoredFile> {
  const file = await renewDraft(
    tx,
    sql`id = ${isUuid(id) ? id : null} AND environment_id = ${environment.id} AND ${ownUploadsCondition(tx)}`,
  );
  if (!file)
    throw invalidInput('INVALID', 'upload', 'No such upload of yours is waiting. Upload the file again.');
  return file;
}

/** Wraps a stored file as a source that can be read repeatedly. `onRead` gets the fraction read in the current pass. */
export const storedFileSource = (
  runtime: Runtime,
  file: Pick<StoredFile, 'id' | 'size'>,
  onRead?: (fraction: number) => Promise<void>,
): XmlSource => ({
  name: 'the file',
  async *open() {
    let read = 0;
    for await (const bytes of readFile(runtime, file)) {
      await onRead?.((read += bytes.length) / file.size);
      yield bytes;
    }
  },
});
