import { RETENTION_DAYS } from '../../entities/changes.js';
import { ApiError } from '../../errors.js';
import { KeyNotLoaded } from '../../identity/keyring.js';
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE, type PageRequest } from '../../loaders/core/paging.js';
import type { ChangeFilter, ChangeRecord, FeedPosition, FeedPage } from '../../loaders/exchange/feed.js';
import type { Loaders } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Resource } from '../../permissions/resource.js';
import type { Runtime } from '../core/runtime.js';
import { numberChanges } from './numbering.js';

export interface Reader {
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

/** Sealed, and always of one length, because positions count the changes in every study. */
export const cursorAt = ({ keys }: Runtime, environmentId: string, { position, at }: FeedPosition): string =>
  keys.seal(`${String(position).padStart(16, '0')} ${at.toISOString()}`, ownerOf(environmentId));

export function markOf({ keys }: Runtime, environmentId: string, cursor: string): FeedPosition {
  try {
    const [position, at] = keys.unseal(cursor, ownerOf(environmentId)).split(' ');
    return { position: Number(position), at: new Date(String(at)) };
  } catch (error) {
    if (error instanceof KeyNotLoaded)
      throw expired('The database was put back to a time before this cursor.');
    throw new ApiError('BAD_USER_INPUT', `"after" is not a cursor of this environment's changes.`);
  }
}

const expired = (cause: string): ApiError =>
  new ApiError(
    'BAD_USER_INPUT',
    `${cause} Take a new cursor from changeCursor, then read the records again.`,
    {
      reason: 'CURSOR_EXPIRED',
    },
  );

/** Refuses to go on from a place after which anything is lost. */
export async function changesAfter(
  loaders: Loaders,
  environment: EnvironmentRecord,
  start: FeedPosition,
  size: number,
  filter: ChangeFilter,
): Promise<FeedPage> {
  const stretch = await loaders.feed.after(environment, start.position, size, filter);
  const { expiredPosition, startAt } = stretch;
  if (start.position < expiredPosition)
    throw expired(`The cursor is older than the ${RETENTION_DAYS} days for which changes are kept.`);
  // An empty feed has no change at its start, and neither has one that an earlier release cut.
  if (startAt ? startAt.getTime() !== start.at.getTime() : start.position > expiredPosition)
    throw expired('The database was put back to a time before this cursor.');
  return stretch;
}

/** The place after all that is committed. */
export async function presentMark({ runtime, loaders }: Reader): Promise<FeedPosition> {
  await numberChanges(runtime.db);
  return loaders.feed.head();
}

/** Holds all that was committed before it was asked for, whichever node wrote it. */
export async function pollChanges(
  { runtime, loaders }: Reader,
  environment: EnvironmentRecord,
  { first, after, ...filter }: PageRequest & ChangeFilter,
): Promise<ChangePage> {
  const size = first ?? DEFAULT_PAGE_SIZE;
  if (size < 1 || size > MAX_PAGE_SIZE)
    throw new ApiError('BAD_USER_INPUT', `"first" must be between 1 and ${MAX_PAGE_SIZE}.`);
  const start = after == null ? null : markOf(runtime, environment.id, after);
  await numberChanges(runtime.db);
  const { changes, end, hasNextPage } = await (start
    ? changesAfter(loaders, environment, start, size, filter)
    : loaders.feed.after(environment, 0, size, filter));
  const endCursor = cursorAt(runtime, environment.id, end);
  return { nodes: changes, endCursor, hasNextPage, resource: environment.resource };
}
