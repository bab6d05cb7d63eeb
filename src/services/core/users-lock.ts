import sql from 'sql-template-tag';
import type { Caller } from './runtime.js';
import { transact, type Transaction } from './transaction.js';

/**
 * Runs a change to users or roles under one global lock, and reloads the caller's roles once it is
 * held. This keeps two concurrent changes that are each allowed from adding up to one that is not.
 * Take this lock before any other.
 */
export function transactWithUsersLock<T>(caller: Caller, work: (tx: Transaction) => Promise<T>): Promise<T> {
  return transact(caller, work, {
    lock: sql`SELECT pg_advisory_xact_lock(hashtextextended('trialgate users', 0))`,
  });
}
