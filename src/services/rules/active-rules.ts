import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { Design } from '../../domain/design/design.js';
import { bindRule, type BoundRule } from '../../domain/rules/bind.js';
import { RuleFault } from '../../domain/rules/model.js';
import type { RuleRow } from '../../entities/rules.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';

export interface Rule extends BoundRule {
  id: string;
}

export const activeRules = (
  db: Queryable,
  environmentId: string,
): Promise<Pick<RuleRow, 'id' | 'source'>[]> =>
  db.query(
    sql`SELECT id, source FROM rules WHERE environment_id = ${environmentId} AND NOT removed ORDER BY position`,
  );

// Each publication has a design of its own, so this lasts as long as the node keeps that.
const kept = new WeakMap<Design, { revision: number | null | undefined; rules: Rule[] }>();

/** A rule that does not fit the design is left out, since it might reveal something. */
export async function rulesInForce(
  db: Queryable,
  { environmentId, design }: Pick<ParticipantRecord, 'environmentId' | 'design'>,
): Promise<Rule[]> {
  const [latest] = await db.query<{ revision: number | null }>(
    sql`SELECT max(revision) AS revision FROM rules WHERE environment_id = ${environmentId}`,
  );
  const known = kept.get(design);
  if (known && known.revision === latest?.revision) return known.rules;
  const rules = (await activeRules(db, environmentId)).flatMap(({ id, source }) => {
    const bound = bindRule(design, source);
    return bound instanceof RuleFault ? [] : { ...bound, id };
  });
  kept.set(design, { revision: latest?.revision, rules });
  return rules;
}

/** Why the rules of an environment keep a design from being published there. */
export async function ruleObstacles(db: Queryable, environmentId: string, design: Design): Promise<string[]> {
  return (await activeRules(db, environmentId)).flatMap(({ source }) => {
    const bound = bindRule(design, source);
    return bound instanceof RuleFault
      ? `Change or remove the rule ${source.oid} first. ${bound.message}`
      : [];
  });
}
