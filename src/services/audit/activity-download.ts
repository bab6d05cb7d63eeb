import { BYTE_ORDER_MARK, CSV_MEDIA_TYPE, csvLine } from '../../formats/csv.js';
import type { ActivityFilter } from '../../loaders/accounts/administration.js';
import { MAX_PAGE_SIZE } from '../../loaders/core/paging.js';
import { ANYWHERE } from '../../permissions/resource.js';
import { loadersFor, type Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { FileContents } from '../files/contents.js';
import { GENERATED_FILE_DAYS } from '../files/generate.js';
import { releaseFile, writeDraft, type Write } from '../files/store.js';
import type { JobKind, JobRun } from '../jobs/job.js';
import { enqueue, type JobRef } from '../jobs/queue.js';

const ACTION = 'ACTIVITY_LOG_DOWNLOAD';

/** The log is append-only and is read newest first, so paging through it needs no snapshot. */
async function writeLog(job: JobRun, filter: ActivityFilter, write: Write): Promise<void> {
  const { administration } = loadersFor(job);
  await write(BYTE_ORDER_MARK + csvLine(['Time (UTC)', 'Username', 'Activity', 'Detail']));
  let done = 0;
  let total = 0;
  let after: string | null = null;
  do {
    const page = await administration.activity({ filter, first: MAX_PAGE_SIZE, after });
    total ||= await page.totalCount();
    for (const { at, username, kind, detail } of page.nodes)
      await write(csvLine([at.toISOString(), username, kind, detail]));
    await job.progress((done += page.nodes.length), total);
    after = page.pageInfo.hasNextPage ? page.pageInfo.endCursor : null;
  } while (after !== null);
}

export const ACTIVITY_LOG: JobKind<ActivityFilter> = {
  name: 'ACTIVITY_LOG',
  description: 'The activity log, as CSV.',
  async run(job, filter) {
    const draft = { environmentId: null, ownerId: job.principal.id, mediaType: CSV_MEDIA_TYPE };
    const { id } = await writeDraft(job.runtime, draft, (write) => writeLog(job, filter, write));
    return async (tx) => {
      tx.access.require(ACTION, ANYWHERE);
      const options = {
        action: ACTION,
        contents: new FileContents(),
        shared: false,
        days: GENERATED_FILE_DAYS,
      } as const;
      await releaseFile(tx, id, { ...options, name: 'activity-log.csv' });
      tx.audit({ type: 'FILE_GENERATED', subjectId: id, newValue: ACTION });
      return { fileId: id };
    };
  },
};

export const requestActivityLog = (caller: Caller, filter: ActivityFilter): Promise<JobRef> =>
  transact(caller, (tx) => {
    tx.access.require(ACTION, ANYWHERE);
    return enqueue(tx, ACTIVITY_LOG, filter);
  });
