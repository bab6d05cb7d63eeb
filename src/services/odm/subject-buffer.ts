import sql from 'sql-template-tag';
import type { Person } from '../../formats/odm/roster.js';
import type { SubjectData } from '../../formats/odm/subjects.js';
import type { Transaction } from '../core/transaction.js';

const OWNER = 'odm import';

/**
 * Collects the SubjectData elements of a person who has several in a file. The earlier ones are buffered in a temporary
 * table to keep memory use flat, and encrypted because they may hold contact data.
 */
export class SubjectDataBuffer {
  private readonly waiting = new Map<Person, { id: number; count: number }>();
  private personCount = 0;

  constructor(private readonly tx: Transaction) {}

  /** Buffers a part. If it is the person's last, returns all of their parts in order. */
  async add(person: Person, part: SubjectData): Promise<SubjectData[] | undefined> {
    if (person.parts === 1) return [part];
    const { tx } = this;
    if (this.personCount === 0) {
      await tx.query(sql`
        CREATE TEMPORARY TABLE odm_parts (person integer, position integer, sealed text, PRIMARY KEY (person, position))
        ON COMMIT DROP`);
    }
    const entry = this.waiting.get(person) ?? { id: ++this.personCount, count: 0 };
    if (++entry.count < person.parts) {
      this.waiting.set(person, entry);
      const encrypted = tx.runtime.keys.encrypt(JSON.stringify(part), OWNER);
      await tx.query(
        sql`INSERT INTO odm_parts (person, position, sealed) VALUES (${entry.id}, ${entry.count}, ${encrypted})`,
      );
      return undefined;
    }
    this.waiting.delete(person);
    const rows = await tx.query<{ sealed: string }>(
      sql`SELECT sealed FROM odm_parts WHERE person = ${entry.id} ORDER BY position`,
    );
    return [
      ...rows.map((row) => JSON.parse(tx.runtime.keys.decrypt(row.sealed, OWNER)) as SubjectData),
      part,
    ];
  }
}
