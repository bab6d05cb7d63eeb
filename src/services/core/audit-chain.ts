import { setImmediate } from 'node:timers/promises';
import type { Sql } from 'sql-template-tag';
import type { DeferringQueryable } from '../../database/statements.js';
import type { AuditEntryRow, AuditStreamRow } from '../../entities/audit.js';
import type { Keyring } from '../../identity/keyring.js';
import { groupBy } from '../../loaders/core/batch.js';
import { entryMacText, headMacText, streamOf, type PendingAuditEntry } from './audit-entry.js';
import { lockHeads, insertEntriesSql } from './audit-store.js';

const BATCH_SIZE = 2000;

function nextEntry(keys: Keyring, head: AuditStreamRow, pending: PendingAuditEntry): AuditEntryRow {
  const encryptIfRequired = (text: string | null): string | null =>
    pending.sealed && text !== null ? keys.encrypt(text, head.stream) : text;
  return {
    stream: head.stream,
    sequence: head.sequence + 1,
    at: head.at,
    type: pending.type,
    actorKind: pending.actor.kind,
    actorId: pending.actor.id,
    actorName: pending.actor.name,
    environmentId: pending.environmentId,
    participantId: pending.participantId,
    eventId: pending.eventId,
    formId: pending.formId,
    subjectId: pending.subjectId,
    field: pending.field,
    row: pending.row,
    oldValue: encryptIfRequired(pending.oldValue),
    newValue: encryptIfRequired(pending.newValue),
    reason: encryptIfRequired(pending.reason),
    reasonCovers: pending.reasonCovers,
    sealed: pending.sealed,
    mac: '',
  };
}

function chainEntries(
  keys: Keyring,
  head: AuditStreamRow,
  pendingEntries: PendingAuditEntry[],
): AuditEntryRow[] {
  const at = head.at.toISOString();
  const entries = pendingEntries.map((pending) => {
    const entry = nextEntry(keys, head, pending);
    head.mac = entry.mac = keys.mac(entryMacText(head.mac, entry, at));
    head.sequence = entry.sequence;
    return entry;
  });
  head.seal = keys.mac(headMacText(head));
  return entries;
}

/** Appends each entry to its stream's MAC chain. The last INSERT is deferred to the next statement. */
export async function appendToChains(
  db: DeferringQueryable,
  keys: Keyring,
  pendingEntries: PendingAuditEntry[],
): Promise<void> {
  if (pendingEntries.length === 0) return;
  const streams = groupBy(pendingEntries, streamOf);
  let last: Sql | undefined;
  const heads = await lockHeads(db, [...streams.keys()].map(String));
  for (const head of heads) {
    // If the head was tampered with, chaining from it would hide that. The next entry links to an
    // invalid MAC instead, so verification still fails.
    if (head.sequence > 0 && !keys.isMacOf(head.seal, headMacText(head))) head.mac = 'unsealed';
    const streamEntries = streams.get(head.stream) ?? [];
    for (let start = 0; start < streamEntries.length; start += BATCH_SIZE) {
      const next = (): Sql =>
        insertEntriesSql(head, chainEntries(keys, head, streamEntries.slice(start, start + BATCH_SIZE)));
      // The next batch's MACs are computed while PostgreSQL stores the previous batch.
      last = last ? (await Promise.all([db.query(last), setImmediate().then(next)]))[1] : next();
    }
  }
  if (last) db.defer(last);
}
