import { isDeepStrictEqual } from 'node:util';
import type { Sql } from 'sql-template-tag';
import type { EntityManager } from 'typeorm';
import type { Connection } from '../../database/database.js';
import type { OpenTransaction } from '../../database/open-transaction.js';
import type { PendingWrites } from '../../database/pending-writes.js';
import { unauthenticated } from '../../errors.js';
import { presentCaller } from '../../identity/api-tokens.js';
import type { Loaders } from '../../loaders/loaders.js';
import { Access } from '../../permissions/access.js';
import type { Principal } from '../../permissions/principal.js';
import { appendToChains } from './audit-chain.js';
import { authored, type Actor, type AuditNote, type AuthoredNote } from './audit-entry.js';
import type { TransactionListener } from './hooks.js';
import { loadersIn, type Caller, type Runtime } from './runtime.js';

/** One unit of work. Its changes and their audit entries are committed together, or not at all. */
export class Transaction implements Connection {
  readonly manager: EntityManager;
  readonly listeners: readonly TransactionListener[];
  access: Access;
  /** While a rule acts, it is the author of the changes instead of the principal. */
  actor: Actor | undefined;
  private cachedLoaders: Loaders | undefined;
  private unflushed: AuthoredNote[] = [];

  constructor(
    readonly runtime: Runtime,
    public principal: Principal,
    private readonly connection: OpenTransaction,
  ) {
    this.manager = connection.manager;
    this.access = new Access(runtime.matrix, principal);
    this.listeners = runtime.hooks.map((hook) => hook(this));
  }

  /** Loaders that read through this transaction. Taking a lock or flushing replaces them, so do not keep them. */
  get loaders(): Loaders {
    return (this.cachedLoaders ??= loadersIn(this, this.connection));
  }

  /** Changes to participants, events and forms, which are sent together with the next statement. */
  get writes(): PendingWrites {
    return this.connection.writes;
  }

  rows<Row>(statement: Sql): Promise<Row[]> {
    return this.connection.rows(statement);
  }

  /** Queues a statement whose result is not needed. It is sent with the next one, which fails if it does. */
  later(statement: Sql): void {
    this.connection.later(statement);
  }

  /** Sends the queued statements now, for a caller that must handle their failure. */
  settle(): Promise<void> {
    return this.connection.settle();
  }

  /** Runs a statement that takes a lock. What was loaded before may have changed during the wait, so it is dropped. */
  async lock<Row>(statement: Sql): Promise<Row[]> {
    const rows = await this.rows<Row>(statement);
    this.forget();
    return rows;
  }

  /** Adds an audit entry. It is stored by the next `flush`, which is at the latest before the commit. */
  audit(entry: AuditNote): void {
    this.unflushed.push(authored(entry, this.actor ?? this.principal));
  }

  /** How many audit entries wait for `flush`. Every change adds one. */
  get pendingEntries(): number {
    return this.unflushed.length;
  }

  /** The audit entries that were added after `pendingEntries` had this value. */
  entriesSince(count: number): readonly AuditNote[] {
    return this.unflushed.slice(count);
  }

  /** If `work` throws, its changes and audit entries are undone and the transaction goes on. It must not flush. */
  async attempt<T>(work: () => Promise<T>): Promise<T> {
    const count = this.unflushed.length;
    try {
      return await this.connection.attempt(work);
    } catch (error) {
      this.unflushed.length = count;
      this.forget();
      throw error;
    }
  }

  /** Stores the audit entries so far and drops what was loaded, which keeps a long transaction's memory small. */
  async flush(): Promise<void> {
    const entries = this.unflushed.splice(0);
    await Promise.all([
      appendToChains(this, this.runtime.keys, entries),
      ...this.listeners.map(async (listener) => listener.onFlush?.(entries)),
    ]);
    this.forget();
  }

  /** Flushes, and then lets the hooks make the changes that follow from the work so far. */
  async conclude(): Promise<void> {
    await this.flush();
    for (const listener of this.listeners) await listener.afterWork?.();
  }

  /** Reads the caller's roles again, as is needed after waiting for a lock. Throws if their credential has ended. */
  async reloadCaller(): Promise<void> {
    this.forget();
    if (this.principal.kind !== 'USER') return;
    const current = await presentCaller(this, this.principal);
    if (!current) throw unauthenticated();
    if (isDeepStrictEqual(current, this.principal)) return;
    this.principal = current;
    this.access = new Access(this.runtime.matrix, current);
  }

  /** The same database transaction with another principal's rights. The copy needs a `flush` of its own. */
  as(principal: Principal): Transaction {
    return new Transaction(this.runtime, principal, this.connection);
  }

  /** Drops what was loaded. A long read calls this between pages, to bound its memory. */
  forget(): void {
    this.cachedLoaders = undefined;
  }
}

export interface TransactOptions {
  isolation?: 'REPEATABLE READ';
  /** A statement that takes the work's lock. It runs before the caller's roles are read, in the same round trip. */
  lock?: Sql;
}

/** Runs `work` in a transaction. The caller's roles are read again first, so that it is decided on what holds now. */
export async function transact<T>(
  { runtime, principal }: Caller,
  work: (tx: Transaction) => Promise<T>,
  { isolation, lock }: TransactOptions = {},
): Promise<T> {
  let listeners: readonly TransactionListener[] = [];
  try {
    const committed = await runtime.db.transaction(async (connection) => {
      const tx = new Transaction(runtime, principal, connection);
      listeners = tx.listeners;
      if (lock) tx.later(lock);
      await tx.reloadCaller();
      const result = await work(tx);
      await tx.conclude();
      for (const listener of listeners) await listener.beforeCommit?.(result);
      return result;
    }, isolation);
    for (const listener of listeners) listener.afterCommit?.();
    return committed;
  } finally {
    for (const listener of listeners) listener.afterEnd?.();
  }
}
