import { AUDITED_FIELDS } from '../../entities/audited-fields.js';
import type { AuditType } from '../../entities/enums.js';
import { mergeObjects } from '../../util/merge-objects.js';
import { auditSubjectIds, type AuditEntryInput, type ClinicalRecord } from './audit-entry.js';
import type { Transaction } from './transaction.js';

const TABLES = { Participant: 'participants', Event: 'events', Form: 'forms' } as const;

type Changes<R extends ClinicalRecord> = Partial<Pick<R, keyof (typeof AUDITED_FIELDS)[R['type']] & keyof R>>;
type FieldValue = string | boolean | null;

const toAuditText = (value: FieldValue | undefined): string | null => (value == null ? null : String(value));

/**
 * Updates and audits the fields of a participant, event or form, and returns true if any changed.
 * Every such change must go through here, so that replaying the audit trail reproduces the record.
 *
 * The record's `resource` is not updated. Before another permission check on it or its children,
 * call `tx.clearLoaders()` and load it again.
 */
export async function updateAudited<R extends ClinicalRecord>(
  tx: Transaction,
  record: R,
  changes: Changes<R>,
  entryOptions: Pick<AuditEntryInput, 'reason' | 'reasonCovers' | 'sealed' | 'actor'> = {},
): Promise<boolean> {
  const before = record as unknown as Record<string, FieldValue>;
  const after = changes as Record<string, FieldValue | undefined>;
  const fields = Object.entries<AuditType>(AUDITED_FIELDS[record.type]).filter(
    ([field]) => after[field] !== undefined && after[field] !== before[field],
  );
  if (fields.length === 0) return false;
  for (const [field, type] of fields) {
    tx.audit(
      mergeObjects(auditSubjectIds(record), {
        ...entryOptions,
        type,
        oldValue: toAuditText(before[field]),
        newValue: toAuditText(after[field]),
      }),
    );
  }
  const changed = Object.fromEntries(fields.map(([field]) => [field, after[field]]));
  tx.writes.update(TABLES[record.type], record.id, changed);
  // A new label may be a duplicate, so the update is sent now for the caller to catch the error.
  if ('label' in changed) await tx.flushStatements();
  Object.assign(record, changed);
  return true;
}

/** Returns the record and its ancestors, such as form, event, participant. */
function withAncestors(record: ClinicalRecord): ClinicalRecord[] {
  if (record.type === 'Participant') return [record];
  return [record, ...withAncestors(record.type === 'Form' ? record.event : record.participant)];
}

/**
 * Increments the versions of the record and its ancestors, and clears their signatures. Call it
 * after any change to content that a signature covers.
 */
export async function markContentChanged(tx: Transaction, changed: ClinicalRecord): Promise<void> {
  for (const record of withAncestors(changed)) {
    record.version += 1;
    tx.writes.update(TABLES[record.type], record.id, { version: record.version });
    if (record.type !== 'Form' && record.signed)
      await updateAudited(tx, record, { signed: false }, { reason: 'The signed content changed.' });
  }
}
