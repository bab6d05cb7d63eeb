import sql from 'sql-template-tag';
import type { Caller } from './runtime.js';
import { transact, type Transaction } from './transaction.js';

/**
 * Changes to users and roles run one at a time, each on the caller's rights as the one before left them. So two
 * changes that are each allowed cannot add up to one that is not. This lock comes before every other.
 */
export function transactWithUsersLock<T>(caller: Caller, work: (tx: Transaction) => Promise<T>): Promise<T> {
  return transact(caller, work, {
    lock: sql`SELECT pg_advisory_xact_lock(hashtextextended('trialgate users', 0))`,
  });
}
