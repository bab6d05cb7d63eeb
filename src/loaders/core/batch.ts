import DataLoader from 'dataloader';

interface Identified {
  id: string;
}

/** Creates a DataLoader for records by id. An id that `fetch` does not return loads as null. */
export function loaderById<T extends Identified>(
  fetch: (ids: readonly string[]) => Promise<T[]>,
): DataLoader<string, T | null> {
  return new DataLoader(async (ids) => {
    const found = new Map((await fetch(ids)).map((record) => [record.id, record]));
    return ids.map((id) => found.get(id) ?? null);
  });
}

export function groupBy<T>(list: readonly T[], keyOf: (each: T) => string | null): Map<string | null, T[]> {
  const groups = new Map<string | null, T[]>();
  for (const each of list) {
    const key = keyOf(each);
    const group = groups.get(key);
    if (group) group.push(each);
    else groups.set(key, [each]);
  }
  return groups;
}

/**
 * Creates a DataLoader for the child rows of a record. It checks no scope, because the caller has
 * already loaded the parent.
 */
export function loaderByParent<Parent extends Identified, Row, Result>(
  fetch: (parentIds: string[]) => Promise<Row[]>,
  parentIdOf: (row: Row) => string | null,
  build: (parent: Parent, rows: Row[]) => Result | Promise<Result>,
): DataLoader<Parent, Result, string> {
  return new DataLoader(
    async (parents: readonly Parent[]) => {
      const groups = groupBy(await fetch(parents.map(({ id }) => id)), parentIdOf);
      const built = parents.map((parent) => build(parent, groups.get(parent.id) ?? []));
      return built.some((each) => each instanceof Promise) ? Promise.all(built) : (built as Result[]);
    },
    { cacheKeyFn: ({ id }) => id },
  );
}

/**
 * Calls `load` for all rows concurrently, so that DataLoader batches them, and drops the nulls of
 * records that are out of scope.
 */
export async function mapVisible<Row, T>(
  rows: readonly Row[],
  load: (row: Row) => Promise<T | null>,
): Promise<T[]> {
  return (await Promise.all(rows.map(load))).filter((each) => each !== null);
}

/**
 * In a transaction, keeps one object per record, so that a change is visible through every
 * reference to it. Outside one, it caches nothing.
 */
export class IdentityMap<T> {
  private readonly records = new Map<string, T>();

  constructor(private readonly context: { writing: boolean }) {}

  get(id: string, build: () => T): T {
    if (!this.context.writing) return build();
    let record = this.records.get(id);
    if (record === undefined) this.records.set(id, (record = build()));
    return record;
  }
}
