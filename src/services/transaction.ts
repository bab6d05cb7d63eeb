import { isDeepStrictEqual } from 'node:util';
import type { Sql } from 'sql-template-tag';
import type { EntityManager } from 'typeorm';
import type { Connection } from '../database/database.js';
import type { OpenTransaction } from '../database/open-transaction.js';
import type { PendingWrites } from '../database/pending-writes.js';
import type { AuditStreamEntity } from '../entities/audit.js';
import { unauthenticated } from '../errors.js';
import { presentCaller } from '../identity/api-tokens.js';
import type { Loaders } from '../loaders/loaders.js';
import { Access } from '../permissions/access.js';
import type { Principal } from '../permissions/principal.js';
import { appendToChains, lockHeadAfter } from './audit/chain.js';
import { authored, streamOf, type Actor, type AuditNote, type AuthoredNote } from './audit/entry.js';
import { recordChanges } from './feed/record.js';
import { followWithRules } from './rules/run.js';
import { hasRules, triggersForRules, type Trigger } from './rules/triggers.js';
import { loadersIn, type Caller, type Runtime } from './runtime.js';

/** One unit of work: its changes and their audit entries are committed together, or not at all. */
export class Transaction implements Connection {
  readonly manager: EntityManager;
  access: Access;
  /** The rule that is acting, which is then the author of the changes. */
  actor: Actor | undefined;
  /** The changes that rules have yet to follow. */
  private readonly triggers: Trigger[][] = [];
  private prepared: { head: AuditStreamEntity; ruled: boolean } | undefined;
  private cache: Loaders | undefined;
  private notes: AuthoredNote[] = [];

  constructor(
    readonly runtime: Runtime,
    public principal: Principal,
    private readonly connection: OpenTransaction,
  ) {
    this.manager = connection.manager;
    this.access = new Access(runtime.matrix, principal);
  }

  get loaders(): Loaders {
    return (this.cache ??= loadersIn(this, this.connection));
  }

  rows<Row>(statement: Sql): Promise<Row[]> {
    return this.connection.rows(statement);
  }

  get writes(): PendingWrites {
    return this.connection.writes;
  }

  later(statement: Sql): void {
    this.connection.later(statement);
  }

  settle(): Promise<void> {
    return this.connection.settle();
  }

  audit(note: AuditNote): void {
    this.notes.push(authored(note, this.actor ?? this.principal));
  }

  /** If `work` throws, it is undone with its audit entries and the transaction goes on. It must not flush. */
  async attempt<T>(work: () => Promise<T>): Promise<T> {
    const noted = this.notes.length;
    try {
      return await this.connection.attempt(work);
    } catch (error) {
      this.notes.length = noted;
      this.forget();
      throw error;
    }
  }

  /** How many audit entries wait for `flush`. It rises with every change. */
  get pendingEntries(): number {
    return this.notes.length;
  }

  /**
   * Learns at the start what the first `flush` must know, which then needs no round trip of its own. Nothing else may
   * add to the participant's stream before that, a copy from `as` included.
   */
  async prepareFlush(lockingParticipant: Sql, environmentId: Sql): Promise<void> {
    // Two statements, so that the second sees a rule that the first waited for.
    const [head, ruled] = await Promise.all([
      lockHeadAfter(this, lockingParticipant),
      hasRules(this, environmentId),
    ]);
    this.prepared = head && { head, ruled };
  }

  /** Writes the audit entries so far and forgets what was read, which keeps a long transaction small. */
  async flush(): Promise<void> {
    const notes = this.notes.splice(0);
    const stream = this.prepared?.head.stream;
    const prepared = notes.every((note) => streamOf(note) === stream) ? this.prepared : undefined;
    this.prepared = undefined;
    const [triggers] = await Promise.all([
      this.actor || prepared?.ruled === false ? [] : triggersForRules(this, notes),
      appendToChains(this, this.runtime.keys, notes, prepared?.head),
    ]);
    this.triggers.push(triggers);
    recordChanges(this, notes);
    this.forget();
  }

  /** Flushes, and has the rules follow. True if any were asked, and so may have changed a record that was read. */
  async conclude(): Promise<boolean> {
    await this.flush();
    const triggers = this.triggers.splice(0).flat();
    await followWithRules(this, triggers);
    return triggers.length > 0;
  }

  /** Reads the caller's roles again. If they have changed, what was read under the old ones is forgotten. */
  async confirmCaller(): Promise<void> {
    if (this.principal.kind !== 'USER') return;
    const present = await presentCaller(this, this.principal);
    if (!present) throw unauthenticated();
    if (isDeepStrictEqual(present, this.principal)) return;
    this.principal = present;
    this.access = new Access(this.runtime.matrix, present);
    this.forget();
  }

  /** After a wait for a lock, under which the caller's roles and anything that was read may have changed. */
  async reloadCaller(): Promise<void> {
    await this.confirmCaller();
    this.forget();
  }

  entriesSince(count: number): readonly AuditNote[] {
    return this.notes.slice(count);
  }

  /** The same database transaction, under someone else's rights. It needs a `flush` of its own. */
  as(principal: Principal): Transaction {
    return new Transaction(this.runtime, principal, this.connection);
  }

  forget(): void {
    this.cache = undefined;
  }
}

/**
 * The caller's roles are read again, so that the work is decided on what holds now. `opening` may lock and read in
 * the same round trip, but must decide nothing.
 */
export async function transact<T>(
  { runtime, principal }: Caller,
  work: (tx: Transaction) => Promise<T>,
  {
    isolation,
    opening,
  }: { isolation?: 'REPEATABLE READ'; opening?: (tx: Transaction) => Promise<unknown> } = {},
): Promise<T> {
  const committed = await runtime.db.transaction(async (connection) => {
    const tx = new Transaction(runtime, principal, connection);
    await Promise.all([opening?.(tx), tx.confirmCaller()]);
    const result = await work(tx);
    await tx.conclude();
    await runtime.beforeCommit?.(tx, result);
    return result;
  }, isolation);
  runtime.announcer.committed();
  return committed;
}
