import { AUDITED_FIELDS } from '../../entities/audited-fields.js';
import type { AuditType } from '../../entities/enums.js';
import { mergeObjects } from '../../util/extended.js';
import { auditSubjectIds, type AuditEntryInput, type ClinicalRecord } from './audit-entry.js';
import type { Transaction } from './transaction.js';

const TABLES = { Participant: 'participants', Event: 'events', Form: 'forms' } as const;

type Changes<R extends ClinicalRecord> = Partial<Pick<R, keyof (typeof AUDITED_FIELDS)[R['type']] & keyof R>>;
type FieldValue = string | boolean | null;

const asText = (value: FieldValue | undefined): string | null => (value == null ? null : String(value));

/**
 * The only way a participant's, event's or form's own fields change, so that the audit trail replays to them.
 * True if anything differed. No `resource` follows the change: before deciding again on the record or what it holds,
 * call `tx.forget()` and read it anew.
 */
export async function updateAudited<R extends ClinicalRecord>(
  tx: Transaction,
  record: R,
  changes: Changes<R>,
  why: Pick<AuditEntryInput, 'reason' | 'reasonCovers' | 'sealed' | 'actor'> = {},
): Promise<boolean> {
  const [before, after] = [record, changes] as unknown as [
    Record<string, FieldValue>,
    Record<string, FieldValue | undefined>,
  ];
  const fields = Object.entries<AuditType>(AUDITED_FIELDS[record.type]).filter(
    ([field]) => after[field] !== undefined && after[field] !== before[field],
  );
  if (fields.length === 0) return false;
  for (const [field, type] of fields) {
    tx.audit(
      mergeObjects(auditSubjectIds(record), {
        ...why,
        type,
        oldValue: asText(before[field]),
        newValue: asText(after[field]),
      }),
    );
  }
  const changed = Object.fromEntries(fields.map(([field]) => [field, after[field]]));
  tx.writes.update(TABLES[record.type], record.id, changed);
  // An ID may be taken, and its caller must hear of that here.
  if ('label' in changed) await tx.flushStatements();
  Object.assign(record, changed);
  return true;
}

/** The record and those that hold it, innermost first. */
function lineage(record: ClinicalRecord): ClinicalRecord[] {
  if (record.type === 'Participant') return [record];
  return [record, ...lineage(record.type === 'Form' ? record.event : record.participant)];
}

/** After any change to what a signer reads: the versions rise, and the signatures over it are cleared. */
export async function markContentChanged(tx: Transaction, changed: ClinicalRecord): Promise<void> {
  for (const record of lineage(changed)) {
    record.version += 1;
    tx.writes.update(TABLES[record.type], record.id, { version: record.version });
    if (record.type !== 'Form' && record.signed)
      await updateAudited(tx, record, { signed: false }, { reason: 'The signed content changed.' });
  }
}
