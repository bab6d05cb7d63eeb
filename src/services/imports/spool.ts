import { randomUUID } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import sql, { raw, type Sql } from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import { MAX_GROUP_BYTES, MAX_GROUPS, MAX_ROWS } from '../../formats/imports/limits.js';
import { UnreadableFileError } from '../../formats/imports/row.js';
import type { GroupByKey } from '../../formats/tables/steps.js';
import type { Keyring } from '../../identity/keyring.js';
import { groupBy } from '../../loaders/core/batch.js';
import { formatCount } from '../../util/text.js';
import type { Runtime } from '../core/runtime.js';

const BATCH_BYTES = 2 ** 20;

const tooLargeError = (what: string): UnreadableFileError =>
  new UnreadableFileError('fileTooLarge', `The file has more than ${what}. Split it.`);

/**
 * Groups a stream of entries by key, with the groups in order of first appearance. The entries are buffered in a
 * temporary table to keep memory use flat, and encrypted because they may hold contact data.
 */
export class Spool<T> {
  private readonly sizes = new Map<string, { index: number; bytes: number }>();
  private readonly owner = randomUUID();

  constructor(
    private readonly db: Queryable,
    private readonly keys: Keyring,
    private readonly table: Sql,
  ) {}

  get groupKeys(): string[] {
    return [...this.sizes.keys()];
  }

  async fill(entries: AsyncIterable<T>, keyOf: (entry: T) => string): Promise<void> {
    await this.db.query(sql`
      CREATE TEMPORARY TABLE ${this.table} (grouping integer, batch integer, sealed bytea, PRIMARY KEY (grouping, batch))
      ON COMMIT DROP`);
    const buffered = new Map<number, string[]>();
    let count = 0;
    let bytes = 0;
    let batch = 0;
    const store = async (): Promise<void> => {
      const encrypted = [...buffered.values()].map((texts) => this.pack(texts));
      await this.db.query(sql`
        INSERT INTO ${this.table} (grouping, batch, sealed)
        SELECT grouping, ${batch++}, sealed
        FROM unnest(${[...buffered.keys()]}::int[], ${encrypted}::bytea[]) AS given(grouping, sealed)`);
      buffered.clear();
      bytes = 0;
    };
    for await (const entry of entries) {
      const text = JSON.stringify(entry);
      const index = this.addToGroup(keyOf(entry), text.length);
      if (++count > MAX_ROWS) throw tooLargeError(formatCount(MAX_ROWS, 'row'));
      if (buffered.get(index)?.push(text) === undefined) buffered.set(index, [text]);
      if ((bytes += text.length) > BATCH_BYTES) await store();
    }
    await store();
  }

  /** Yields each group's entries, starting with the group at index `from`. */
  async *groups(from = 0): AsyncGenerator<T[]> {
    const sizes = [...this.sizes.values()];
    for (let start = from, end = from; start < sizes.length; start = end) {
      for (let bytes = 0; end < sizes.length && bytes < BATCH_BYTES; end++) bytes += sizes[end]?.bytes ?? 0;
      const rows = await this.db.query<{ grouping: number; sealed: Buffer }>(sql`
        SELECT grouping, sealed FROM ${this.table} WHERE grouping >= ${start} AND grouping < ${end} ORDER BY grouping, batch`);
      for (const parts of groupBy(rows, ({ grouping }) => String(grouping)).values())
        yield parts.flatMap(({ sealed: encrypted }) => this.unpack(encrypted));
    }
  }

  // Rows repeat the same JSON keys, so they compress about tenfold.
  private pack(texts: string[]): Buffer {
    return this.keys.encryptBytes(deflateRawSync(`[${texts.join()}]`, { level: 1 }), this.owner);
  }

  private unpack(encrypted: Buffer): T[] {
    return JSON.parse(inflateRawSync(this.keys.decryptBytes(encrypted, this.owner)).toString()) as T[];
  }

  /** Adds `bytes` to the size of the key's group, enforces the limits, and returns the group's index. */
  private addToGroup(key: string, bytes: number): number {
    const group = this.sizes.get(key) ?? { index: this.sizes.size, bytes: 0 };
    // The key is cloned because a substring would keep the whole text that it was cut from in memory.
    if (group.bytes === 0) this.sizes.set(structuredClone(key), group);
    if (group.index >= MAX_GROUPS)
      throw tooLargeError(
        formatCount(MAX_GROUPS, 'participant or pivoted row', 'participants or pivoted rows'),
      );
    if ((group.bytes += bytes) > MAX_GROUP_BYTES)
      throw tooLargeError(`${MAX_GROUP_BYTES / 2 ** 20} MiB of rows for one participant`);
    return group.index;
  }
}

export interface Spools {
  create: <T>() => Spool<T>;
  groupByKey: GroupByKey;
}

/**
 * Runs `work` with spools. Their temporary tables need one connection, which is held until `work` ends. That cannot
 * exhaust the pool, because a worker runs only a few jobs at once.
 */
export function withSpools<Result>(
  { db, keys }: Runtime,
  work: (spools: Spools) => Promise<Result>,
): Promise<Result> {
  return db.transaction((connection) => {
    let count = 0;
    const create = <T>(): Spool<T> => new Spool(connection, keys, raw(`spool_${count++}`));
    return work({
      create,
      async *groupByKey<T>(entries: AsyncIterable<T>, keyOf: (entry: T) => string) {
        const spool = create<T>();
        await spool.fill(entries, keyOf);
        yield* spool.groups();
      },
    });
  });
}
