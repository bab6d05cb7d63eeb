import sql, { type Sql } from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { AuditEntryRow, AuditStreamRow } from '../../entities/audit.js';

/**
 * Locks the streams' head rows, and creates any that are missing. The order is sorted, to avoid
 * deadlocks.
 */
export const lockHeads = (db: Queryable, streams: string[]): Promise<AuditStreamRow[]> =>
  // A stream's time never goes back, so ordering by time agrees with the chain.
  db.query(sql`
    INSERT INTO audit_streams AS s (stream, sequence, at, mac, seal)
    SELECT stream, 0, clock_timestamp(), '', '' FROM json_array_elements_text(${JSON.stringify(streams.sort())}) stream
    ON CONFLICT (stream) DO UPDATE SET at = greatest(s.at, clock_timestamp()) RETURNING *`);

/** The entries of one save differ only in item and value. The rest is sent once, which halves PostgreSQL's work. */
const hasSameSharedFields = (a: AuditEntryRow, b: AuditEntryRow): boolean =>
  a.type === b.type &&
  a.formId === b.formId &&
  a.eventId === b.eventId &&
  a.participantId === b.participantId &&
  a.environmentId === b.environmentId &&
  a.subjectId === b.subjectId &&
  a.actorKind === b.actorKind &&
  a.actorId === b.actorId &&
  a.actorName === b.actorName &&
  a.reason === b.reason &&
  a.reasonCovers === b.reasonCovers &&
  a.sealed === b.sealed;

/** Builds the statement that appends entries to a stream and stores its new `head`. */
export function insertEntriesSql(head: AuditStreamRow, entries: AuditEntryRow[]): Sql {
  const runs: [AuditEntryRow, ...AuditEntryRow[]][] = [];
  for (const entry of entries) {
    const run = runs.at(-1);
    if (run && hasSameSharedFields(run[0], entry)) run.push(entry);
    else runs.push([entry]);
  }
  const runRows = runs.map((run) => {
    const { sequence, type, actorKind, actorId, actorName, reason, reasonCovers, sealed } = run[0];
    const { environmentId, participantId, eventId, formId, subjectId } = run[0];
    return {
      sequence,
      type,
      actorKind,
      actorId,
      actorName,
      environmentId,
      participantId,
      eventId,
      formId,
      subjectId,
      reason,
      reasonCovers,
      sealed,
      fields: run.map(({ field }) => field),
      rows: run.map(({ row }) => row),
      olds: run.map(({ oldValue }) => oldValue),
      news: run.map(({ newValue }) => newValue),
      macs: run.map(({ mac }) => mac),
    };
  });
  return sql`
    WITH added AS (
      INSERT INTO audit_entries (stream, sequence, at, type, actor_kind, actor_id, actor_name, environment_id,
        participant_id, event_id, form_id, subject_id, field, "row", old_value, new_value, reason, reason_covers, sealed, mac)
      SELECT ${head.stream}, sequence + position - 1, ${head.at}, type, "actorKind", "actorId", "actorName", "environmentId",
        "participantId", "eventId", "formId", "subjectId", field, "row", old, new, reason, "reasonCovers", sealed, mac
      FROM json_to_recordset(${JSON.stringify(runRows)}) AS run(sequence int, type text, "actorKind" text, "actorId" uuid,
          "actorName" text, "environmentId" uuid, "participantId" uuid, "eventId" uuid, "formId" uuid, "subjectId" uuid,
          reason text, "reasonCovers" text[], sealed boolean, fields text[], rows int[], olds text[], news text[], macs text[]),
        unnest(fields, rows, olds, news, macs) WITH ORDINALITY AS own(field, "row", old, new, mac, position)
    )
    UPDATE audit_streams SET sequence = ${head.sequence}, at = ${head.at}, mac = ${head.mac}, seal = ${head.seal}
    WHERE stream = ${head.stream}`;
}
