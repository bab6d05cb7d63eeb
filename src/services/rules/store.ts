// All writes to `rules` and `rule_effects`. Callers check permissions and add the audit entries.
import sql, { type Sql } from 'sql-template-tag';
import { IsNull, Not } from 'typeorm';
import type { Connection } from '../../database/database.js';
import type { Queryable } from '../../database/statements.js';
import type { RuleSource } from '../../domain/rules/model.js';
import { RuleEffectEntity } from '../../entities/rules.js';

const nextHourSql = (hour: Sql): Sql =>
  sql`date_bin('24 hours', now(), '2000-01-01Z'::timestamptz + make_interval(hours => ${hour})) + '24 hours'`;

/** SQL for the next time that this hour comes in UTC, by the database's clock. It gives NULL without an hour. */
const nextRunSql = (hour: number | undefined): Sql => nextHourSql(sql`${hour ?? null}::int`);

/** A statement for a WITH clause. It advances the due rules to their next day, and returns them. */
export const ADVANCE_DUE_RULES = sql`
  UPDATE rules SET next_run_at = ${nextHourSql(sql`(source->>'hour')::int`)}
  WHERE id IN (SELECT id FROM rules WHERE next_run_at <= now() FOR NO KEY UPDATE SKIP LOCKED)
  RETURNING id, environment_id`;

/** Adds a rule, or replaces and restores the one with this id. */
export async function upsertRule(
  db: Queryable,
  id: string,
  environmentId: string,
  source: RuleSource,
): Promise<void> {
  await db.query(sql`
    INSERT INTO rules (id, environment_id, source, removed, uploaded_at, next_run_at)
    VALUES (${id}, ${environmentId}, ${JSON.stringify(source)}, FALSE, clock_timestamp(), ${nextRunSql(source.hour)})
    ON CONFLICT (id) DO UPDATE SET (source, removed, uploaded_at, next_run_at, revision)
      = (excluded.source, FALSE, excluded.uploaded_at, excluded.next_run_at, excluded.revision)`);
}

export async function markRuleRemoved(
  db: Queryable,
  rule: { id: string; hour?: number },
  removed: boolean,
): Promise<void> {
  await db.query(sql`
    UPDATE rules SET removed = ${removed}, revision = DEFAULT, next_run_at = ${removed ? null : nextRunSql(rule.hour)}
    WHERE id = ${rule.id}`);
}

export async function upsertEffect(db: Connection, effect: RuleEffectEntity): Promise<void> {
  await db.manager.upsert(RuleEffectEntity, effect, ['holderId', 'ruleId', 'row', 'step']);
}

export async function deleteEffect(
  db: Connection,
  key: Pick<RuleEffectEntity, 'holderId' | 'ruleId' | 'row' | 'step'>,
): Promise<void> {
  await db.manager.delete(RuleEffectEntity, key);
}

/** Deletes a rule's show and hide effects, which must end when the rule is removed or replaced. */
export async function deleteDisplayEffects(db: Connection, ruleId: string): Promise<void> {
  await db.manager.delete(RuleEffectEntity, { ruleId, display: Not(IsNull()) });
}
