import type { ReadPath } from '../../entities/enums.js';
import { notFound } from '../../errors.js';
import { isUuid } from '../../loaders/core/ids.js';
import type { FileRecord } from '../../loaders/exchange/files.js';
import type { Loaders } from '../../loaders/loaders.js';
import { auditSubjectIds } from '../core/audit-entry.js';
import type { Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { ReadRecorder } from '../sealed-reads/recorder.js';

/**
 * Loads a downloadable file. Throws the same NOT_FOUND error if the file never existed, has expired, is another user's,
 * or holds data that the caller may no longer read.
 */
export async function requireFile(loaders: Loaders, id: string): Promise<FileRecord> {
  const file = isUuid(id) ? await loaders.files.byId(id) : null;
  if (!file) throw notFound('file');
  return file;
}

function readPathOf({ formId, action }: FileRecord): ReadPath {
  if (formId !== null) return 'ATTACHMENT';
  return action === 'EXTRACT_MANAGE' ? 'EXTRACT' : 'FILE';
}

/**
 * Authorizes a download. The audit entry is committed before any byte is sent, so an interrupted download is recorded
 * too.
 */
export async function beginDownload(caller: Caller, id: string): Promise<FileRecord> {
  const allowed = await transact(caller, async (tx) => {
    const file = await requireFile(tx.loaders, id);
    const { studyId, environmentId, formId, itemOid, action } = file;
    const form = formId === null ? null : await tx.loaders.forms.byId(formId);
    tx.audit({
      type: 'FILE_DOWNLOADED',
      subjectId: id,
      ...(form ? { ...auditSubjectIds(form), field: itemOid } : { studyId, environmentId, newValue: action }),
    });
    return file;
  });
  await new ReadRecorder(caller).recordFile(readPathOf(allowed), id);
  return allowed;
}
