// A rule's paths can resolve to different items in each published design. So access to an activity entry is decided
// with the design that was live when the entry was made.
import sql, { type Sql } from 'sql-template-tag';
import type { Design } from '../../domain/design/design.js';
import { bindRule, inputsAndOutputs, tagsOfAll } from '../../domain/rules/bind.js';
import { RuleError } from '../../domain/rules/model.js';
import type { Reference } from '../../domain/rules/references.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../casebooks/participants.js';
import type { LoaderContext } from '../core/loader-context.js';
import type { EnvironmentLoaders } from './environments.js';
import type { RuleRecord } from './rules.js';

/** Returns the reference with its item's current tags. An item that is no longer in the design keeps its old tags. */
function withCurrentTags(current: Design, reference: Reference): Reference {
  if (!reference.item) return reference;
  const form = current.events.get(reference.event.oid)?.forms.get(reference.form.formOid);
  return { ...reference, item: form?.items.get(reference.item.oid) ?? reference.item };
}

/** A subquery, aliased `period`, with the time range in which each of an environment's designs was live. */
const livePeriodsSql = (environmentId: string): Sql => sql`(
  SELECT design_id, at AS live_from, lead(at, 1, 'infinity') OVER (ORDER BY number) AS live_until
  FROM publications WHERE environment_id = ${environmentId}) period`;

/**
 * For each design that has been live since the rule was uploaded, returns the current tags of the rule's inputs and
 * outputs under that design.
 */
export async function loadRuleTagsByDesign(
  { db }: LoaderContext,
  environments: EnvironmentLoaders,
  { environment, source, uploadedAt }: RuleRecord,
): Promise<{ designId: string; tags: readonly string[] }[]> {
  const published = await db.query<{ designId: string }>(
    sql`SELECT design_id FROM ${livePeriodsSql(environment.id)} WHERE live_until > ${uploadedAt}`,
  );
  const current = await environments.design(environment);
  const tagsByDesign = await Promise.all(
    published.map(async ({ designId }) => {
      const bound = bindRule(await environments.design({ designId }), source);
      if (bound instanceof RuleError) return [];
      return {
        designId,
        tags: tagsOfAll(inputsAndOutputs(bound).map((each) => withCurrentTags(current, each))),
      };
    }),
  );
  return tagsByDesign.flat();
}

/** SQL condition: the caller may now read everything that the rule read and wrote when it made the audit entry `a`. */
export async function activityReadableCondition(
  context: LoaderContext,
  environments: EnvironmentLoaders,
  rule: RuleRecord,
): Promise<Sql> {
  const tagsByDesign = await loadRuleTagsByDesign(context, environments, rule);
  const readable = context.access.scope('FORM_READ', {
    ...PARTICIPANT_SCOPE_COLUMNS,
    tags: sql`reading.tags`,
  });
  // An entry made in the same millisecond as a publication must be readable under both designs.
  return sql`NOT EXISTS (
    SELECT FROM ${livePeriodsSql(rule.environment.id)}
      LEFT JOIN json_to_recordset(${JSON.stringify(tagsByDesign)}) AS reading("designId" uuid, tags text[])
        ON reading."designId" = period.design_id
    WHERE a.at BETWEEN live_from AND live_until AND (reading.tags IS NOT NULL AND ${readable}) IS NOT TRUE)`;
}
