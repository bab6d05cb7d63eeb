import type { AuditEntryInput } from './audit-entry.js';
import type { Transaction } from './transaction.js';

const toAuditText = (value: unknown): string | null =>
  typeof value === 'string' || value === null ? value : JSON.stringify(value);

/**
 * Adds an audit entry for each setting that differs from the record's. Returns those settings, or
 * undefined if none differs.
 */
export function auditChangedSettings<Settings extends object>(
  tx: Transaction,
  entry: AuditEntryInput,
  record: Record<keyof Settings, unknown>,
  settings: Settings,
): Partial<Settings> | undefined {
  const changed = Object.entries(settings).filter(([field, value]) => {
    const oldValue = toAuditText(record[field as keyof Settings]);
    const newValue = toAuditText(value);
    if (value === undefined || oldValue === newValue) return false;
    tx.audit({ ...entry, field, oldValue, newValue });
    return true;
  });
  return changed.length > 0 ? (Object.fromEntries(changed) as Partial<Settings>) : undefined;
}
