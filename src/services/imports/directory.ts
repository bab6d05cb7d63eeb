import sql from 'sql-template-tag';
import { PARTICIPANT_SCOPE_COLUMNS } from '../../loaders/casebooks/participants.js';
import { textProblem } from '../../util/text.js';
import type { Transaction } from '../core/transaction.js';

interface ParticipantLabelRow {
  id: string;
  label: string;
}

/**
 * Indexes participants by OpenClinica subject OID, which is built from the letters and digits of the participant ID. An
 * OID that matches two participants maps to null.
 */
function bySubjectOid(participants: ParticipantLabelRow[]): Map<string, string | null> {
  const ids = new Map<string, string | null>();
  for (const { id, label } of participants) {
    const oid = `SS_${label.toUpperCase().replace(/\W/g, '')}`;
    ids.set(oid, ids.has(oid) ? null : id);
  }
  return ids;
}

/** Finds participants by the IDs or OIDs that a file uses. Those whom the importer may not view are not found. */
export class ParticipantDirectory {
  private subjectOids: Map<string, string | null> | undefined;

  constructor(private readonly environmentId: string) {}

  /**
   * Locks the participants in the order that every other writer uses, and returns their ids by label. PostgreSQL checks
   * the condition again after waiting for a lock, so a participant who was moved or renamed meanwhile is left out.
   */
  async lock(tx: Transaction, labels: string[]): Promise<Map<string, string>> {
    const visibleParticipantsSql = sql`SELECT id, label FROM participants p
      WHERE p.environment_id = ${this.environmentId} AND ${tx.access.scope('PARTICIPANT_VIEW', PARTICIPANT_SCOPE_COLUMNS)}`;
    const validLabels = labels.filter((label) => !textProblem(label));
    if (validLabels.some((label) => label.startsWith('SS_')))
      this.subjectOids ??= bySubjectOid(await tx.query<ParticipantLabelRow>(visibleParticipantsSql));
    const oids = new Map(
      validLabels.flatMap((label) => {
        const id = this.subjectOids?.get(label);
        return id ? [[id, label]] : [];
      }),
    );
    const locked = await tx.lock<ParticipantLabelRow>(
      sql`${visibleParticipantsSql} AND (label = ANY(${validLabels}) OR id = ANY(${[...oids.keys()]})) ORDER BY id FOR NO KEY UPDATE`,
    );
    const ids = new Map(locked.map(({ id, label }) => [label, id]));
    for (const { id } of locked) {
      const oid = oids.get(id);
      if (oid !== undefined && !ids.has(oid)) ids.set(oid, id);
    }
    return ids;
  }
}
