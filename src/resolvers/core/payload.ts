import { InvalidInput } from '../../errors.js';
import { mapVisible } from '../../loaders/core/batch.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { NodeRecord, NodeType } from '../../loaders/loaders.js';
import type { UserError } from '../../schema/core/common.js';
import type { Context } from './context.js';

export type Outcome<Key extends string, Value> = Promise<
  Record<Key, Value | null> & { userErrors: UserError[] }
>;

/** A service's result under `key`, or its correctable mistakes as `userErrors`. */
export async function outcome<Key extends string, Value>(
  key: Key,
  work: Promise<Value>,
): Outcome<Key, Value> {
  const payload = (value: Value | null, userErrors: UserError[]): Awaited<Outcome<Key, Value>> =>
    ({ [key]: value, userErrors }) as Awaited<Outcome<Key, Value>>;
  try {
    return payload(await work, []);
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    const userErrors = error.mistakes.map(({ field, ...mistake }) => ({
      ...mistake,
      field: field.length > 0 ? ['input', ...field.map(String)] : null,
    }));
    return payload(null, userErrors);
  }
}

export type Changed<Key extends string> = Outcome<Key, NodeRecord | null>;

/** Like `outcome`, for a record. It is read again after the commit, with the caller's scope. */
export function changed<Key extends string>(
  context: Context,
  key: Key,
  work: Promise<{ type: NodeType; id: string }>,
): Changed<Key> {
  return outcome(
    key,
    work.then((record) => context.loaders.node(nodeId(record))),
  );
}

/** Like `changed`, for several records. Those that the caller can no longer see are left out. */
export function allChanged<Key extends string>(
  context: Context,
  key: Key,
  work: Promise<NodeRecord[]>,
): Outcome<Key, NodeRecord[]> {
  const reload = (record: NodeRecord): Promise<NodeRecord | null> => context.loaders.node(nodeId(record));
  return outcome(
    key,
    work.then((records) => mapVisible(records, reload)),
  );
}
