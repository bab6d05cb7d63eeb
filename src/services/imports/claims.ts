import { rowError } from '../../formats/imports/row.js';

/**
 * Tracks the values, forms and group rows that a participant's earlier rows in the file have used. A row's claims are
 * pending until `finishRow`, and are discarded if the row fails.
 */
export class RowClaims {
  private readonly committed = new Map<string, string | null>();
  private readonly pending = new Map<string, string | null>();

  has(key: string): boolean {
    return this.pending.has(key) || this.committed.has(key);
  }

  /**
   * Claims `key`. Throws if an earlier row claimed it with another value: otherwise one of the two values would be lost
   * silently, and every repeated import would flip between them.
   */
  claim(key: string, value: string | null = null, itemOid?: string): void {
    const earlier = this.pending.has(key) ? this.pending.get(key) : this.committed.get(key);
    if (earlier !== undefined && earlier !== value)
      throw rowError('duplicateRow', 'An earlier row of the file gives another value for this.', itemOid);
    this.pending.set(key, value);
  }

  copy(): RowClaims {
    const copy = new RowClaims();
    for (const [key, value] of this.committed) copy.committed.set(key, value);
    return copy;
  }

  /** Commits the pending claims if the row succeeded, and discards them otherwise. */
  finishRow(succeeded: boolean): void {
    if (succeeded) for (const [key, value] of this.pending) this.committed.set(key, value);
    this.pending.clear();
  }
}
