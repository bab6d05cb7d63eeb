import type { Sql } from 'sql-template-tag';
import type { Database } from '../database/database.js';
import type { Queryable } from '../database/statements.js';
import { unauthenticated } from '../errors.js';
import type { Resumed } from '../identity/principals.js';

/**
 * That a token's session, account and roles are as they were at its last request. The token's look-up runs again, in
 * the round trip of the first read, and no read gives a row unless the look-up gave what it did before.
 */
export class Presumption implements Queryable {
  private verdict: Promise<boolean> | undefined;

  constructor(
    private readonly db: Database,
    private readonly last: Resumed,
    private readonly onConfirmed: () => void,
  ) {}

  holds(): Promise<boolean> {
    return (this.verdict ??= this.judge(this.db.together([this.last.lookUp])));
  }

  /** Only for statements that change nothing: the first runs before the verdict is known. */
  async rows<Row>(statement: Sql): Promise<Row[]> {
    const first = this.verdict ? undefined : this.db.together([this.last.lookUp, statement]);
    if (first) this.verdict = this.judge(first);
    if (!(await this.verdict)) throw unauthenticated();
    return first ? ((await first)[1] as Row[]) : this.db.rows(statement);
  }

  private async judge(answer: ReturnType<Database['together']>): Promise<boolean> {
    const present = (await answer)[0]?.[0];
    const same = Object.entries(this.last.row).every(([column, value]) => present?.[column] === value);
    if (same) this.onConfirmed();
    return same;
  }
}
