import type { Page, PageRequest } from '../../loaders/core/paging.js';
import type { Transaction } from '../core/transaction.js';
import type { JobRun } from '../jobs/job.js';

/** Yields every page of a list. */
export async function* pagesOf<T>(
  first: number,
  load: (request: PageRequest) => Promise<Page<T>>,
): AsyncGenerator<Page<T>> {
  let after: string | null = null;
  do {
    const page: Page<T> = await load({ first, after });
    yield page;
    after = page.pageInfo.hasNextPage ? page.pageInfo.endCursor : null;
  } while (after !== null);
}

/** Yields a list's records in batches for a job. It reports progress, and keeps only one page in memory. */
export async function* batchesOf<T>(
  job: JobRun,
  tx: Transaction,
  size: number,
  load: (request: PageRequest) => Promise<Page<T>>,
): AsyncGenerator<T[]> {
  let done = 0;
  let total = 0;
  for await (const page of pagesOf(size, load)) {
    total ||= await page.totalCount();
    yield page.nodes;
    tx.clearLoaders();
    await job.progress((done += page.nodes.length), total);
  }
}
