import sql from 'sql-template-tag';
import type { Person } from '../../formats/odm/roster.js';
import type { SubjectData } from '../../formats/odm/subjects.js';
import type { Transaction } from '../core/transaction.js';

const OWNER = 'odm import';

/**
 * A file may spread one person over many SubjectData. The earlier ones wait in a temporary table, so that memory
 * stays flat, and encrypted, since they may hold contact data.
 */
export class WaitingParts {
  private readonly waiting = new Map<Person, { id: number; count: number }>();
  private people = 0;

  constructor(private readonly tx: Transaction) {}

  /** All the person's parts in order, once this is the last. */
  async add(person: Person, part: SubjectData): Promise<SubjectData[] | undefined> {
    if (person.parts === 1) return [part];
    const { tx } = this;
    if (this.people === 0) {
      await tx.query(sql`
        CREATE TEMPORARY TABLE odm_parts (person integer, position integer, sealed text, PRIMARY KEY (person, position))
        ON COMMIT DROP`);
    }
    const entry = this.waiting.get(person) ?? { id: ++this.people, count: 0 };
    if (++entry.count < person.parts) {
      this.waiting.set(person, entry);
      const sealed = tx.runtime.keys.seal(JSON.stringify(part), OWNER);
      await tx.query(
        sql`INSERT INTO odm_parts (person, position, sealed) VALUES (${entry.id}, ${entry.count}, ${sealed})`,
      );
      return undefined;
    }
    this.waiting.delete(person);
    const rows = await tx.query<{ sealed: string }>(
      sql`SELECT sealed FROM odm_parts WHERE person = ${entry.id} ORDER BY position`,
    );
    return [
      ...rows.map(({ sealed }) => JSON.parse(tx.runtime.keys.unseal(sealed, OWNER)) as SubjectData),
      part,
    ];
  }
}
