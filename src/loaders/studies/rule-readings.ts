// A rule's paths can name other items in each published design, so its activity is decided on the design of its time.
import sql, { type Sql } from 'sql-template-tag';
import type { Design } from '../../domain/design/design.js';
import { bindRule, inputsAndOutputs, tagsOfAll } from '../../domain/rules/bind.js';
import { RuleFault } from '../../domain/rules/model.js';
import type { Reference } from '../../domain/rules/references.js';
import { AT_PARTICIPANT } from '../casebooks/participants.js';
import type { LoaderContext } from '../core/source.js';
import type { EnvironmentLoaders } from './environments.js';
import type { RuleRecord } from './rules.js';

/** The same item with the tags that it has now. One that has been dropped keeps those it had. */
function inPresent(present: Design, reference: Reference): Reference {
  if (!reference.item) return reference;
  const form = present.events.get(reference.event.oid)?.forms.get(reference.form.formOid);
  return { ...reference, item: form?.items.get(reference.item.oid) ?? reference.item };
}

const livePeriods = (environmentId: string): Sql => sql`(
  SELECT design_id, at AS live_from, lead(at, 1, 'infinity') OVER (ORDER BY number) AS live_until
  FROM publications WHERE environment_id = ${environmentId}) period`;

/** The present tags of what the rule read and wrote under each design that has been live since its upload. */
export async function ruleReadings(
  { db }: LoaderContext,
  environments: EnvironmentLoaders,
  { environment, source, uploadedAt }: RuleRecord,
): Promise<{ designId: string; tags: readonly string[] }[]> {
  const published = await db.query<{ designId: string }>(
    sql`SELECT design_id FROM ${livePeriods(environment.id)} WHERE live_until > ${uploadedAt}`,
  );
  const present = await environments.design(environment);
  const readings = await Promise.all(
    published.map(async ({ designId }) => {
      const bound = bindRule(await environments.design({ designId }), source);
      if (bound instanceof RuleFault) return [];
      return { designId, tags: tagsOfAll(inputsAndOutputs(bound).map((each) => inPresent(present, each))) };
    }),
  );
  return readings.flat();
}

/** True where the caller may now read all that the rule read and wrote when it made the audit entry `a`. */
export async function mayReadWhatRuleRead(
  source: LoaderContext,
  environments: EnvironmentLoaders,
  rule: RuleRecord,
): Promise<Sql> {
  const readings = await ruleReadings(source, environments, rule);
  const readable = source.access.scope('FORM_READ', { ...AT_PARTICIPANT, tags: sql`reading.tags` });
  // An entry from the very millisecond of a publication must pass under both designs.
  return sql`NOT EXISTS (
    SELECT FROM ${livePeriods(rule.environment.id)}
      LEFT JOIN json_to_recordset(${JSON.stringify(readings)}) AS reading("designId" uuid, tags text[])
        ON reading."designId" = period.design_id
    WHERE a.at BETWEEN live_from AND live_until AND (reading.tags IS NOT NULL AND ${readable}) IS NOT TRUE)`;
}
