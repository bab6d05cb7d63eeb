import type { AuditEntryInput } from './audit-entry.js';
import type { Transaction } from './transaction.js';

/** What a feature does at each stage of one transaction, in the order of these methods. */
export interface TransactionListener {
  /** Receives each batch of audit entries as it is stored. Every change leaves an entry, so this sees all changes. */
  onFlush?(entries: readonly AuditEntryInput[]): void | Promise<void>;
  /** Makes further changes once the work is done and flushed. It must flush its own audit entries. */
  afterWork?(): Promise<void>;
  /** Receives the work's result. Throwing here rolls the transaction back. */
  beforeCommit?(result: unknown): Promise<void>;
  afterCommit?(): void;
  /** Runs after a commit or a rollback. */
  afterEnd?(): void;
}

/** Called for each new transaction, as an Apollo plugin's `requestDidStart` is for each request. */
export type TransactionHook = (tx: Transaction) => TransactionListener;
