import { InvalidInput } from '../errors.js';
import { mapVisible } from '../loaders/batch.js';
import { nodeId } from '../loaders/ids.js';
import type { NodeRecord, NodeType } from '../loaders/loaders.js';
import type { UserError } from '../schema/common.js';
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

/** The same for a record, which is read again after the commit like any other. */
export function changed<Key extends string>(
  context: Context,
  key: Key,
  work: Promise<{ type: NodeType; id: string }>,
): Changed<Key> {
  const reread = work.then((record) => {
    context.forget();
    return context.loaders.node(nodeId(record));
  });
  return outcome(key, reread);
}

/** The same for a record that its service has kept up to date. Its `resource` is as it was, so this is not for a lock or a removal. */
export const asSaved = <Key extends string>(
  context: Context,
  key: Key,
  work: Promise<NodeRecord>,
): Changed<Key> =>
  outcome(
    key,
    work.then((record) => {
      context.forget();
      return record;
    }),
  );

export function allChanged<Key extends string>(
  context: Context,
  key: Key,
  work: Promise<NodeRecord[]>,
): Outcome<Key, NodeRecord[]> {
  const reread = work.then((records) => {
    context.forget();
    return mapVisible(records, (record) => context.loaders.node(nodeId(record)));
  });
  return outcome(key, reread);
}
