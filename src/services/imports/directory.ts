import sql from 'sql-template-tag';
import { AT_PARTICIPANT } from '../../loaders/casebooks/participants.js';
import { textFault } from '../../util/text.js';
import type { Transaction } from '../core/transaction.js';

interface Listed {
  id: string;
  label: string;
}

/** OpenClinica makes a subject's OID of the ID's letters and digits. One that fits two people names neither. */
function bySubjectOid(participants: Listed[]): Map<string, string | null> {
  const ids = new Map<string, string | null>();
  for (const { id, label } of participants) {
    const oid = `SS_${label.toUpperCase().replace(/\W/g, '')}`;
    ids.set(oid, ids.has(oid) ? null : id);
  }
  return ids;
}

/** Finds the importer's own participants by what a file calls them. Anyone else is as if they did not exist. */
export class Directory {
  private subjectOids: Map<string, string | null> | undefined;

  constructor(private readonly environmentId: string) {}

  /**
   * Locks them in the order that every other writer uses, and gives their ids by label. After a wait PostgreSQL tests
   * the row again, so one who was moved away or renamed meanwhile is left out.
   */
  async lock(tx: Transaction, labels: string[]): Promise<Map<string, string>> {
    const own = sql`SELECT id, label FROM participants p
      WHERE p.environment_id = ${this.environmentId} AND ${tx.access.scope('PARTICIPANT_VIEW', AT_PARTICIPANT)}`;
    const named = labels.filter((label) => !textFault(label));
    if (named.some((label) => label.startsWith('SS_')))
      this.subjectOids ??= bySubjectOid(await tx.query<Listed>(own));
    const oids = new Map(
      named.flatMap((label) => {
        const id = this.subjectOids?.get(label);
        return id ? [[id, label]] : [];
      }),
    );
    const locked = await tx.lock<Listed>(
      sql`${own} AND (label = ANY(${named}) OR id = ANY(${[...oids.keys()]})) ORDER BY id FOR NO KEY UPDATE`,
    );
    const ids = new Map(locked.map(({ id, label }) => [label, id]));
    for (const { id } of locked) {
      const oid = oids.get(id);
      if (oid !== undefined && !ids.has(oid)) ids.set(oid, id);
    }
    return ids;
  }
}
