import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { Design } from '../../domain/design/design.js';
import { bindRule, type BoundRule } from '../../domain/rules/bind.js';
import { RuleError } from '../../domain/rules/model.js';
import type { RuleRow } from '../../entities/rules.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';

export interface ActiveRule extends BoundRule {
  id: string;
}

/** Loads an environment's rules that are not removed, in the order in which they run. */
export const loadActiveRules = (
  db: Queryable,
  environmentId: string,
): Promise<Pick<RuleRow, 'id' | 'source'>[]> =>
  db.query(
    sql`SELECT id, source FROM rules WHERE environment_id = ${environmentId} AND NOT removed ORDER BY position`,
  );

// Bound rules, cached by design. Each publication has its own `Design` object, so an entry lives as long as the
// design stays cached.
const boundRulesCache = new WeakMap<Design, { revision: number | null | undefined; rules: ActiveRule[] }>();

/**
 * Returns the active rules, bound to the design. A rule that is invalid for it is omitted, since it might reveal
 * restricted data.
 */
export async function loadBoundRules(
  db: Queryable,
  { environmentId, design }: Pick<ParticipantRecord, 'environmentId' | 'design'>,
): Promise<ActiveRule[]> {
  const [latest] = await db.query<{ revision: number | null }>(
    sql`SELECT max(revision) AS revision FROM rules WHERE environment_id = ${environmentId}`,
  );
  const cached = boundRulesCache.get(design);
  if (cached && cached.revision === latest?.revision) return cached.rules;
  const rules = (await loadActiveRules(db, environmentId)).flatMap(({ id, source }) => {
    const bound = bindRule(design, source);
    return bound instanceof RuleError ? [] : { ...bound, id };
  });
  boundRulesCache.set(design, { revision: latest?.revision, rules });
  return rules;
}

/** Returns a message for each active rule that would be invalid under `design`, and so blocks its publication. */
export async function ruleObstacles(db: Queryable, environmentId: string, design: Design): Promise<string[]> {
  return (await loadActiveRules(db, environmentId)).flatMap(({ source }) => {
    const bound = bindRule(design, source);
    return bound instanceof RuleError
      ? `Change or remove the rule ${source.oid} first. ${bound.message}`
      : [];
  });
}
