// Every change leaves an audit entry, so the entries say which rules are due, whatever made the change.
import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { AuditType } from '../../entities/enums.js';
import { groupBy } from '../../loaders/core/batch.js';
import type { AuditEntryInput } from '../core/audit-entry.js';

export interface Trigger {
  participantId: string;
  /** From `changeKey`, or `IMPORTED`. */
  key: string;
}

/** Says that the participant's other changes came from an import, on which a rule may choose not to run. */
export const IMPORTED = 'imported';

/** Without an item or a property, it is the whole form or event that changed. */
export const changeKey = (holderId: string, part?: string | null): string =>
  part ? `${holderId} ${part}` : holderId;

const PARTS: Partial<Record<AuditType, string | null>> = {
  EVENT_START_DATE: 'STARTDATE',
  EVENT_END_DATE: 'ENDDATE',
  EVENT_STATUS: 'STATUS',
  EVENT_LOCKED: 'STATUS',
  EVENT_SIGNED: 'STATUS',
  EVENT_ADDED: null,
  EVENT_REMOVED: null,
  FORM_STATUS: null,
  FORM_VERSION: null,
  FORM_REMOVED: null,
};

const isTrigger = ({ type, formId }: AuditEntryInput): boolean =>
  type === 'ITEM_VALUE' ||
  type === 'DATA_IMPORTED' ||
  type in PARTS ||
  (type === 'RESTRICTED_SAVE' && !!formId);

function keysOf({ type, eventId, formId, field, reasonCovers }: AuditEntryInput): string[] {
  if (type === 'DATA_IMPORTED') return [IMPORTED];
  // Rules follow every touched item, or their running would show which of them had changed.
  if (type === 'RESTRICTED_SAVE') return (reasonCovers ?? []).map((oid) => changeKey(String(formId), oid));
  return [changeKey(String(formId ?? eventId), type === 'ITEM_VALUE' ? field : PARTS[type])];
}

export const triggersIn = (notes: readonly AuditEntryInput[]): Trigger[] =>
  notes
    .filter(isTrigger)
    .flatMap((note) => keysOf(note).map((key) => ({ participantId: String(note.participantId), key })));

async function hasRules(db: Queryable, environmentId: string | null): Promise<boolean> {
  const found = await db.query(
    sql`SELECT FROM rules WHERE environment_id = ${environmentId} AND NOT removed LIMIT 1`,
  );
  return found.length > 0;
}

/** In an environment without rules, one lookup in an index is all that a write pays for them. */
export async function triggersForRules(db: Queryable, notes: readonly AuditEntryInput[]): Promise<Trigger[]> {
  let triggers: Trigger[] = [];
  for (const [environmentId, own] of groupBy(notes.filter(isTrigger), (note) => note.environmentId ?? null)) {
    if (await hasRules(db, environmentId)) triggers = triggers.concat(triggersIn(own));
  }
  return triggers;
}
