import type { AuditEntryInput } from './audit-entry.js';
import type { Transaction } from './transaction.js';

const asText = (value: unknown): string | null =>
  typeof value === 'string' || value === null ? value : JSON.stringify(value);

/** Audits each setting that differs from the record's, and gives those. Undefined when none does. */
export function changedSettings<Settings extends object>(
  tx: Transaction,
  note: AuditEntryInput,
  record: Record<keyof Settings, unknown>,
  settings: Settings,
): Partial<Settings> | undefined {
  const changed = Object.entries(settings).filter(([field, value]) => {
    const [oldValue, newValue] = [asText(record[field as keyof Settings]), asText(value)];
    if (value === undefined || oldValue === newValue) return false;
    tx.audit({ ...note, field, oldValue, newValue });
    return true;
  });
  return changed.length > 0 ? (Object.fromEntries(changed) as Partial<Settings>) : undefined;
}
