import { InvalidInputError } from '../../errors.js';
import { mapVisible } from '../../loaders/core/batch.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { NodeRecord, NodeType } from '../../loaders/loaders.js';
import type { UserError } from '../../schema/core/common.js';
import type { Context } from './context.js';

export type PayloadOf<Key extends string, Value> = Promise<
  Record<Key, Value | null> & { userErrors: UserError[] }
>;

/**
 * Builds a mutation's payload: the service's result under `key`, or `userErrors` if it throws
 * `InvalidInputError`.
 */
export async function toPayload<Key extends string, Value>(
  key: Key,
  work: Promise<Value>,
): PayloadOf<Key, Value> {
  const payload = (value: Value | null, userErrors: UserError[]): Awaited<PayloadOf<Key, Value>> =>
    ({ [key]: value, userErrors }) as Awaited<PayloadOf<Key, Value>>;
  try {
    return payload(await work, []);
  } catch (error) {
    if (!(error instanceof InvalidInputError)) throw error;
    const userErrors = error.issues.map(({ field, ...issue }) => ({
      ...issue,
      field: field.length > 0 ? ['input', ...field.map(String)] : null,
    }));
    return payload(null, userErrors);
  }
}

export type RecordPayload<Key extends string> = PayloadOf<Key, NodeRecord | null>;

/** Like `toPayload`, but loads the record again after the commit, within the caller's scope. */
export function reloadedPayload<Key extends string>(
  context: Context,
  key: Key,
  work: Promise<{ type: NodeType; id: string }>,
): RecordPayload<Key> {
  return toPayload(
    key,
    work.then((record) => context.loaders.node(nodeId(record))),
  );
}

/** Like `reloadedPayload`, for a list. Records that the caller can no longer see are left out. */
export function reloadedListPayload<Key extends string>(
  context: Context,
  key: Key,
  work: Promise<NodeRecord[]>,
): PayloadOf<Key, NodeRecord[]> {
  const reload = (record: NodeRecord): Promise<NodeRecord | null> => context.loaders.node(nodeId(record));
  return toPayload(
    key,
    work.then((records) => mapVisible(records, reload)),
  );
}
