import { rowFault } from '../../formats/imports/row.js';

/** What the file's earlier rows for a participant have taken. A row that fails takes nothing. */
export class Claims {
  private readonly kept = new Map<string, string | null>();
  private readonly pending = new Map<string, string | null>();

  has(key: string): boolean {
    return this.pending.has(key) || this.kept.has(key);
  }

  /** Two rows that disagree would hide one of them, and undo each other whenever the file is imported. */
  take(key: string, value: string | null = null, itemOid?: string): void {
    const earlier = this.pending.has(key) ? this.pending.get(key) : this.kept.get(key);
    if (earlier !== undefined && earlier !== value)
      throw rowFault('duplicateRow', 'An earlier row of the file gives another value for this.', itemOid);
    this.pending.set(key, value);
  }

  copy(): Claims {
    const copy = new Claims();
    for (const [key, value] of this.kept) copy.kept.set(key, value);
    return copy;
  }

  settle(succeeded: boolean): void {
    if (succeeded) for (const [key, value] of this.pending) this.kept.set(key, value);
    this.pending.clear();
  }
}
