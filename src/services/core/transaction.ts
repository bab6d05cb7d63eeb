import { isDeepStrictEqual } from 'node:util';
import type { Sql } from 'sql-template-tag';
import type { EntityManager } from 'typeorm';
import type { Connection } from '../../database/database.js';
import type { OpenTransaction } from '../../database/open-transaction.js';
import type { PendingWrites } from '../../database/pending-writes.js';
import { unauthenticated } from '../../errors.js';
import { reloadPrincipal } from '../../identity/api-tokens.js';
import type { Loaders } from '../../loaders/loaders.js';
import { Access } from '../../permissions/access.js';
import type { Principal } from '../../permissions/principal.js';
import { appendToChains } from './audit-chain.js';
import { withActor, type Actor, type AuditEntryInput, type PendingAuditEntry } from './audit-entry.js';
import type { TransactionListener } from './hooks.js';
import { loadersInTransaction, type Caller, type Runtime } from './runtime.js';

/** One unit of work. Its changes and their audit entries are committed together, or not at all. */
export class Transaction implements Connection {
  readonly manager: EntityManager;
  readonly listeners: readonly TransactionListener[];
  access: Access;
  /** While a rule acts, it is the author of the changes instead of the principal. */
  actor: Actor | undefined;
  private cachedLoaders: Loaders | undefined;
  private unflushed: PendingAuditEntry[] = [];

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
    return (this.cachedLoaders ??= loadersInTransaction(this, this.connection));
  }

  /** Changes to participants, events and forms, which are sent together with the next statement. */
  get writes(): PendingWrites {
    return this.connection.writes;
  }

  query<Row>(statement: Sql): Promise<Row[]> {
    return this.connection.query(statement);
  }

  /** Queues a statement whose result is not needed. It is sent with the next one, which fails if it does. */
  defer(statement: Sql): void {
    this.connection.defer(statement);
  }

  /** Sends the queued statements now, for a caller that must handle their failure. */
  flushStatements(): Promise<void> {
    return this.connection.flushStatements();
  }

  /** Runs a statement that takes a lock. What was loaded before may have changed during the wait, so it is dropped. */
  async lock<Row>(statement: Sql): Promise<Row[]> {
    const rows = await this.query<Row>(statement);
    this.clearLoaders();
    return rows;
  }

  /** Adds an audit entry. It is stored by the next `flush`, which is at the latest before the commit. */
  audit(entry: AuditEntryInput): void {
    this.unflushed.push(withActor(entry, this.actor ?? this.principal));
  }

  /** How many audit entries wait for `flush`. Every change adds one. */
  get pendingEntryCount(): number {
    return this.unflushed.length;
  }

  /** The audit entries that were added after `pendingEntryCount` had this value. */
  entriesSince(count: number): readonly AuditEntryInput[] {
    return this.unflushed.slice(count);
  }

  /** If `work` throws, its changes and audit entries are undone and the transaction goes on. It must not flush. */
  async withSavepoint<T>(work: () => Promise<T>): Promise<T> {
    const count = this.unflushed.length;
    try {
      return await this.connection.withSavepoint(work);
    } catch (error) {
      this.unflushed.length = count;
      this.clearLoaders();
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
    this.clearLoaders();
  }

  /** Flushes, and then lets the hooks make the changes that follow from the work so far. */
  async flushAndRunHooks(): Promise<void> {
    await this.flush();
    for (const listener of this.listeners) await listener.afterWork?.();
  }

  /** Reads the caller's roles again, as is needed after waiting for a lock. Throws if their credential has ended. */
  async reloadCaller(): Promise<void> {
    this.clearLoaders();
    if (this.principal.kind !== 'USER') return;
    const current = await reloadPrincipal(this, this.principal);
    if (!current) throw unauthenticated();
    if (isDeepStrictEqual(current, this.principal)) return;
    this.principal = current;
    this.access = new Access(this.runtime.matrix, current);
  }

  /**
   * Returns a copy that shares the database transaction but has another principal's permissions.
   * The copy needs its own `flush`.
   */
  withPrincipal(principal: Principal): Transaction {
    return new Transaction(this.runtime, principal, this.connection);
  }

  /** Drops what was loaded. A long read calls this between pages, to bound its memory. */
  clearLoaders(): void {
    this.cachedLoaders = undefined;
  }
}

export interface TransactOptions {
  isolation?: 'REPEATABLE READ';
  /** A statement that takes the work's lock. It runs before the caller's roles are read, in the same round trip. */
  lock?: Sql;
}

/** Runs `work` in a transaction. The caller's roles are read again first, so that it uses their current permissions. */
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
      if (lock) tx.defer(lock);
      await tx.reloadCaller();
      const result = await work(tx);
      await tx.flushAndRunHooks();
      for (const listener of listeners) await listener.beforeCommit?.(result);
      return result;
    }, isolation);
    for (const listener of listeners) listener.afterCommit?.();
    return committed;
  } finally {
    for (const listener of listeners) listener.afterEnd?.();
  }
}
