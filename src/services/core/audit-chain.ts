import { setImmediate } from 'node:timers/promises';
import type { Sql } from 'sql-template-tag';
import type { DeferringQueryable } from '../../database/statements.js';
import type { AuditEntryRow, AuditStreamRow } from '../../entities/audit.js';
import type { Keyring } from '../../identity/keyring.js';
import { groupBy } from '../../loaders/core/batch.js';
import { entryText, headText, streamOf, type PendingAuditEntry } from './audit-entry.js';
import { lockHeads, insertEntriesSql } from './audit-store.js';

const BATCH = 2000;

function nextEntry(keys: Keyring, head: AuditStreamRow, note: PendingAuditEntry): AuditEntryRow {
  const stored = (text: string | null): string | null =>
    note.sealed && text !== null ? keys.seal(text, head.stream) : text;
  return {
    stream: head.stream,
    sequence: head.sequence + 1,
    at: head.at,
    type: note.type,
    actorKind: note.actor.kind,
    actorId: note.actor.id,
    actorName: note.actor.name,
    environmentId: note.environmentId,
    participantId: note.participantId,
    eventId: note.eventId,
    formId: note.formId,
    subjectId: note.subjectId,
    field: note.field,
    row: note.row,
    oldValue: stored(note.oldValue),
    newValue: stored(note.newValue),
    reason: stored(note.reason),
    reasonCovers: note.reasonCovers,
    sealed: note.sealed,
    mac: '',
  };
}

function chain(keys: Keyring, head: AuditStreamRow, notes: PendingAuditEntry[]): AuditEntryRow[] {
  const at = head.at.toISOString();
  const entries = notes.map((note) => {
    const entry = nextEntry(keys, head, note);
    head.mac = entry.mac = keys.mac(entryText(head.mac, entry, at));
    head.sequence = entry.sequence;
    return entry;
  });
  head.seal = keys.mac(headText(head));
  return entries;
}

export async function appendToChains(
  db: DeferringQueryable,
  keys: Keyring,
  notes: PendingAuditEntry[],
): Promise<void> {
  if (notes.length === 0) return;
  const streams = groupBy(notes, streamOf);
  let last: Sql | undefined;
  const heads = await lockHeads(db, [...streams.keys()].map(String));
  for (const head of heads) {
    // Sealing a head that was tampered with would hide the tampering. A link to it stays visibly broken instead.
    if (head.sequence > 0 && !keys.isMacOf(head.seal, headText(head))) head.mac = 'unsealed';
    const own = streams.get(head.stream) ?? [];
    for (let start = 0; start < own.length; start += BATCH) {
      const next = (): Sql => insertEntriesSql(head, chain(keys, head, own.slice(start, start + BATCH)));
      // The next entries are chained while PostgreSQL stores the last.
      last = last ? (await Promise.all([db.query(last), setImmediate().then(next)]))[1] : next();
    }
  }
  if (last) db.defer(last);
}
