// A subscription runs in rounds. Each is guarded like a new request, and yields what happened since the one before.
import type { ChangeKind } from '../../entities/changes.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { ChangeRecord, FeedPosition } from '../../loaders/exchange/feed.js';
import type { JobRecord } from '../../loaders/exchange/jobs.js';
import type { Loaders } from '../../loaders/loaders.js';
import { requireTokenReads } from '../../permissions/narrowing.js';
import type { Caller } from '../core/runtime.js';
import { changesAfter, markOf, presentMark, type Reader } from './read.js';

const CHANGES_PER_ROUND = 100;
const NEWEST_JOBS = 100;

/** All that a subscription keeps between rounds. It moves on only once an event has been taken. */
export interface Watch {
  /** The notifications that call for another round. */
  topic?: string;
  /** Otherwise the next round waits for a notification. */
  next?: 'AT_ONCE' | 'NEVER' | undefined;
  mark?: FeedPosition;
  /** Each job's state, as it was last sent. */
  jobs?: Map<string, string>;
}

export interface Watched {
  environmentId: string;
  participantId?: string | null;
  formId?: string | null;
  after?: string | null;
}

export async function* watchChanges(
  reader: Reader & Caller,
  watch: Watch,
  kind: ChangeKind,
  { environmentId, after, ...filter }: Watched,
): AsyncGenerator<ChangeRecord> {
  const { runtime, loaders, principal } = reader;
  // Or it would wait for good, and take the silence to mean that nothing changes.
  requireTokenReads(principal);
  const environment = await loaders.require('Environment', environmentId);
  watch.topic = environment.id;
  watch.mark ??= after == null ? await presentMark(reader) : markOf(runtime, environment.id, after);
  const { changes, end, hasNextPage } = await changesAfter(
    loaders,
    environment,
    watch.mark,
    CHANGES_PER_ROUND,
    {
      ...filter,
      kinds: [kind],
    },
  );
  for (const change of changes) {
    yield change;
    watch.mark = change;
  }
  watch.mark = end;
  watch.next = hasNextPage ? 'AT_ONCE' : undefined;
}

/** The change, if the caller may still know of it. */
export async function stillShown(loaders: Loaders, change: ChangeRecord): Promise<ChangeRecord | null> {
  const environment = await loaders.environments.byId(change.environmentId);
  return (environment && (await loaders.feed.at(environment, [change.position]))[0]) ?? null;
}

const stateOf = ({ status, progress }: JobRecord): string => `${status} ${progress}`;

/** It starts with the named job, or with all unfinished ones, so that nothing is missed while it is being set up. */
export async function* watchJobs(
  { loaders, principal }: Reader & Caller,
  watch: Watch,
  jobId: string | null | undefined,
): AsyncGenerator<string> {
  watch.topic = String(principal.id);
  const jobs =
    jobId == null
      ? (await loaders.jobs.page({ first: NEWEST_JOBS })).nodes.toReversed()
      : [await loaders.require('Job', jobId)];
  const states = (list: JobRecord[]): Map<string, string> =>
    new Map(list.map((job) => [job.id, stateOf(job)]));
  watch.jobs ??= states(jobId == null ? jobs.filter(({ finishedAt }) => finishedAt) : []);
  for (const job of jobs) {
    if (watch.jobs.get(job.id) === stateOf(job)) continue;
    yield nodeId(job);
    watch.jobs.set(job.id, stateOf(job));
  }
  watch.jobs = states(jobs);
  if (jobId != null && jobs[0]?.finishedAt) watch.next = 'NEVER';
}
