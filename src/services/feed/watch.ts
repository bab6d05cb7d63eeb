// A subscription runs in rounds. Each round is authorized like a new request, and yields what changed since the last.
import type { ChangeKind } from '../../entities/changes.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { ChangeRecord, FeedPosition } from '../../loaders/exchange/feed.js';
import type { JobRecord } from '../../loaders/exchange/jobs.js';
import type { Loaders } from '../../loaders/loaders.js';
import { requireTokenReads } from '../../permissions/narrowing.js';
import type { Caller } from '../core/runtime.js';
import { loadChangesAfter, decodeFeedCursor, loadCurrentPosition, type FeedReadContext } from './read.js';

const CHANGES_PER_ROUND = 100;
const NEWEST_JOBS = 100;

/** The state that a subscription keeps between rounds. It advances only after an event has been consumed. */
export interface SubscriptionState {
  /** The topic of the notifications that trigger another round. */
  topic?: string;
  /** When to run the next round. If unset, it waits for a notification. */
  next?: 'AT_ONCE' | 'NEVER' | undefined;
  position?: FeedPosition;
  /** Each job's state, as it was last sent. */
  jobs?: Map<string, string>;
}

export interface WatchOptions {
  environmentId: string;
  participantId?: string | null;
  formId?: string | null;
  after?: string | null;
}

/** Runs one round of a subscription to changes of one kind. */
export async function* watchChanges(
  reader: FeedReadContext & Caller,
  watch: SubscriptionState,
  kind: ChangeKind,
  { environmentId, after, ...filter }: WatchOptions,
): AsyncGenerator<ChangeRecord> {
  const { runtime, loaders, principal } = reader;
  // Without this check, a token that may not read would wait forever, as if nothing changed.
  requireTokenReads(principal);
  const environment = await loaders.require('Environment', environmentId);
  watch.topic = environment.id;
  watch.position ??=
    after == null ? await loadCurrentPosition(reader) : decodeFeedCursor(runtime, environment.id, after);
  const { changes, end, hasNextPage } = await loadChangesAfter(
    loaders,
    environment,
    watch.position,
    CHANGES_PER_ROUND,
    {
      ...filter,
      kinds: [kind],
    },
  );
  for (const change of changes) {
    yield change;
    watch.position = change;
  }
  watch.position = end;
  watch.next = hasNextPage ? 'AT_ONCE' : undefined;
}

/** Authorizes a change again. Returns it if the caller may still see it, and null otherwise. */
export async function reauthorizeChange(
  loaders: Loaders,
  change: ChangeRecord,
): Promise<ChangeRecord | null> {
  const environment = await loaders.environments.byId(change.environmentId);
  return (environment && (await loaders.feed.at(environment, [change.position]))[0]) ?? null;
}

const stateOf = ({ status, progress }: JobRecord): string => `${status} ${progress}`;

/**
 * Runs one round of a job subscription, and yields the IDs of the jobs that changed. The first round yields the named
 * job, or all unfinished jobs, so that no change is missed while the subscription starts.
 */
export async function* watchJobs(
  { loaders, principal }: FeedReadContext & Caller,
  watch: SubscriptionState,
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
