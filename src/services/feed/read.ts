import { RETENTION_DAYS } from '../../entities/changes.js';
import { ApiError } from '../../errors.js';
import { KeyNotLoadedError } from '../../identity/keyring.js';
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE, type PageRequest } from '../../loaders/core/paging.js';
import type { ChangeFilter, ChangeRecord, FeedPosition, FeedPage } from '../../loaders/exchange/feed.js';
import type { Loaders } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Resource } from '../../permissions/resource.js';
import type { Runtime } from '../core/runtime.js';
import { numberChanges } from './numbering.js';

export interface FeedReadContext {
  readonly runtime: Runtime;
  readonly loaders: Loaders;
}

export interface ChangePage {
  nodes: ChangeRecord[];
  endCursor: string;
  hasNextPage: boolean;
  resource: Resource;
}

const ownerOf = (environmentId: string): string => `changes ${environmentId}`;

/**
 * Encodes a feed position as a cursor. Cursors are encrypted and of fixed length, because a position reveals the number
 * of changes across all studies.
 */
export const encodeFeedCursor = (
  { keys }: Runtime,
  environmentId: string,
  { position, at }: FeedPosition,
): string =>
  keys.encrypt(`${String(position).padStart(16, '0')} ${at.toISOString()}`, ownerOf(environmentId));

export function decodeFeedCursor({ keys }: Runtime, environmentId: string, cursor: string): FeedPosition {
  try {
    const [position, at] = keys.decrypt(cursor, ownerOf(environmentId)).split(' ');
    return { position: Number(position), at: new Date(String(at)) };
  } catch (error) {
    if (error instanceof KeyNotLoadedError)
      throw cursorExpiredError('The database was put back to a time before this cursor.');
    throw new ApiError('BAD_USER_INPUT', `"after" is not a cursor of this environment's changes.`);
  }
}

const cursorExpiredError = (cause: string): ApiError =>
  new ApiError(
    'BAD_USER_INPUT',
    `${cause} Take a new cursor from changeCursor, then read the records again.`,
    {
      reason: 'CURSOR_EXPIRED',
    },
  );

/** Loads the changes after `start`. Throws if any change after that position has expired or was lost in a restore. */
export async function loadChangesAfter(
  loaders: Loaders,
  environment: EnvironmentRecord,
  start: FeedPosition,
  size: number,
  filter: ChangeFilter,
): Promise<FeedPage> {
  const page = await loaders.feed.after(environment, start.position, size, filter);
  const { expiredPosition, startAt } = page;
  if (start.position < expiredPosition)
    throw cursorExpiredError(
      `The cursor is older than the ${RETENTION_DAYS} days for which changes are kept.`,
    );
  // `startAt` is also null for a valid cursor if the feed is empty, or if an earlier release deleted the expired
  // change.
  if (startAt ? startAt.getTime() !== start.at.getTime() : start.position > expiredPosition)
    throw cursorExpiredError('The database was put back to a time before this cursor.');
  return page;
}

/** Returns the feed position after everything that is committed so far. */
export async function loadCurrentPosition({ runtime, loaders }: FeedReadContext): Promise<FeedPosition> {
  await numberChanges(runtime.db);
  return loaders.feed.head();
}

/** Returns a page of the feed, which includes every change committed on any node before this call. */
export async function pollChanges(
  { runtime, loaders }: FeedReadContext,
  environment: EnvironmentRecord,
  { first, after, ...filter }: PageRequest & ChangeFilter,
): Promise<ChangePage> {
  const size = first ?? DEFAULT_PAGE_SIZE;
  if (size < 1 || size > MAX_PAGE_SIZE)
    throw new ApiError('BAD_USER_INPUT', `"first" must be between 1 and ${MAX_PAGE_SIZE}.`);
  const start = after == null ? null : decodeFeedCursor(runtime, environment.id, after);
  await numberChanges(runtime.db);
  const { changes, end, hasNextPage } = await (start
    ? loadChangesAfter(loaders, environment, start, size, filter)
    : loaders.feed.after(environment, 0, size, filter));
  const endCursor = encodeFeedCursor(runtime, environment.id, end);
  return { nodes: changes, endCursor, hasNextPage, resource: environment.resource };
}
