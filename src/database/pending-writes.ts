import sql, { join, raw, type Sql } from 'sql-template-tag';
import type { EventRow, FormRow, ParticipantEntity } from '../entities/casebooks.js';
import { columnOf, type Queryable } from './statements.js';

interface Tables {
  participants: ParticipantEntity;
  events: EventRow;
  forms: FormRow;
}
export type Table = keyof Tables;

interface Write {
  table: Table;
  inserted: boolean;
  fields: Record<string, unknown>;
}

/** For writes to one table that set the same fields. */
function statementFor(writes: [Write, ...Write[]]): Sql {
  const [{ table, inserted, fields }] = writes;
  const names = Object.keys(fields).filter((name) => name !== 'id');
  const [target, columns] = [raw(table), names.map(columnOf)];
  if (!inserted && writes.length === 1) {
    const settings = names.map((name) => sql`${raw(columnOf(name))} = ${fields[name]}`);
    return sql`UPDATE ${target} SET ${join(settings)} WHERE id = ${fields.id}`;
  }
  const rows = writes.map((write) =>
    Object.fromEntries(Object.entries(write.fields).map(([name, value]) => [columnOf(name), value])),
  );
  const given = sql`json_populate_recordset(NULL::${target}, ${JSON.stringify(rows)}) given`;
  const list = raw(['id', ...columns].join());
  if (inserted) return sql`INSERT INTO ${target} (${list}) SELECT ${list} FROM ${given}`;
  // The list of ids keeps the planner on the index, since it cannot know how few rows are given.
  return sql`UPDATE ${target} t SET ${raw(columns.map((column) => `${column} = given.${column}`).join())}
    FROM ${given} WHERE t.id = given.id AND t.id = ANY(${writes.map((write) => write.fields.id)})`;
}

/**
 * Changes to casebooks that wait for the transaction's next statement. One save changes a form, its event and its
 * participant several times each, and these become one statement.
 */
export class PendingWrites {
  private readonly writes = new Map<string, Write>();

  insert<T extends Exclude<Table, 'participants'>>(table: T, row: Tables[T]): void {
    this.writes.set(row.id, { table, inserted: true, fields: { ...row } });
  }

  update<T extends Table>(table: T, id: string, fields: Partial<Tables[T]>): void {
    const earlier = this.writes.get(id);
    if (earlier) Object.assign(earlier.fields, fields);
    else this.writes.set(id, { table, inserted: false, fields: { id, ...fields } });
  }

  discard(): void {
    this.writes.clear();
  }

  /** Gives all that waits as one statement, and forgets it. */
  take(): Sql | undefined {
    if (this.writes.size === 0) return undefined;
    const alike = new Map<string, [Write, ...Write[]]>();
    for (const write of this.writes.values()) {
      const shape = `${write.table} ${String(write.inserted)} ${Object.keys(write.fields).sort().join()}`;
      if (alike.get(shape)?.push(write) === undefined) alike.set(shape, [write]);
    }
    this.discard();
    const parts = [...alike.values()].map(
      (each, index) => sql`${raw(`w${index}`)} AS (${statementFor(each)})`,
    );
    return sql`WITH ${join(parts)} SELECT`;
  }
}

/** Runs at once instead of waiting in `PendingWrites`, because the caller has to handle a duplicate label. */
export async function insertParticipantRow(
  db: Queryable,
  {
    id,
    environmentId,
    siteId,
    label,
    labelGenerated,
  }: Pick<ParticipantEntity, 'id' | 'environmentId' | 'siteId' | 'label' | 'labelGenerated'>,
): Promise<void> {
  await db.query(sql`
    INSERT INTO participants (id, environment_id, site_id, label, label_generated, removed, signed, version, created_at)
    VALUES (${id}, ${environmentId}, ${siteId}, ${label}, ${labelGenerated}, FALSE, FALSE, 0, clock_timestamp())`);
}
