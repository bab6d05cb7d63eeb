import type { Transaction } from '../transaction.js';
import type { AuditNote } from './entry.js';

export type Fields = Record<string, string | number | boolean | null>;

/** An entry for each field that differs. Gives whether any did. */
export function auditFields(tx: Transaction, note: AuditNote, before: Fields, after: Fields): boolean {
  const changes = Object.keys(after)
    .map((field) => ({ field, oldValue: before[field]?.toString(), newValue: after[field]?.toString() }))
    .filter(({ oldValue, newValue }) => oldValue !== newValue);
  for (const each of changes) tx.audit({ ...note, ...each });
  return changes.length > 0;
}
