import { grantsAt, reachesAllSites, tagsKnownTo, type Grant, type User } from '../principal.js';
import { ANYWHERE, type ResourceLocation, type Resource } from '../resource.js';

/** Runs a graphql-shield rule on a resource, and resolves to whether the rule allows it. */
export type RuleEvaluator = (resource: Resource) => Promise<boolean>;

/** No role has a level on this tag, so a rule that allows it must ignore tags. */
const UNKNOWN_TAG = '@unknown';
const ANY_TAG = 'any';

type AllowedTags = typeof ANY_TAG | ReadonlySet<string>;

/** Returns one location at which the grant applies. A rule gives the same result at all of them. */
function sampleLocationOf(grant: Grant): ResourceLocation {
  const [siteId = null] = reachesAllSites(grant) ? [] : grant.siteIds;
  return { kind: 'site', environmentId: grant.environmentId, siteId };
}

async function findAllowedTags(grant: Grant, evaluate: RuleEvaluator): Promise<AllowedTags> {
  const isAllowed = (tag: string): Promise<boolean> =>
    evaluate({ ...ANYWHERE, place: sampleLocationOf(grant), tags: [tag] });
  if (await isAllowed(UNKNOWN_TAG)) return ANY_TAG;
  const tags = tagsKnownTo(grant.role);
  const results = await Promise.all(tags.map(isAllowed));
  return new Set(tags.filter((_tag, index) => results[index]));
}

/**
 * Caches what graphql-shield has allowed during one request, by rule, grant and tag. Denials are not cached: on a miss,
 * the field goes through graphql-shield again.
 */
export class RuleDecisionCache {
  private readonly unconditionalRules = new Set<string>();
  private readonly allowedTagsByRule = new Map<string, Map<Grant, AllowedTags>>();
  private readonly grantsByLocation = new Map<ResourceLocation, readonly Grant[]>();

  constructor(private readonly user: User | null) {}

  /** Evaluates and caches a rule that does not depend on the record. */
  async warmUnconditional(rule: string, evaluate: RuleEvaluator): Promise<void> {
    if (await evaluate(ANYWHERE)) this.unconditionalRules.add(rule);
  }

  /** Evaluates and caches a rule for each of the user's grants and tags. */
  async warm(rule: string, evaluate: RuleEvaluator): Promise<void> {
    const entries = (this.user?.grants ?? []).map(
      async (grant) => [grant, await findAllowedTags(grant, evaluate)] as const,
    );
    this.allowedTagsByRule.set(rule, new Map(await Promise.all(entries)));
  }

  /** Whether the rule is known to allow the resource. False means a cache miss, not a denial. */
  allows(rule: string, resource: Resource | undefined): boolean {
    const tagsByGrant = this.allowedTagsByRule.get(rule);
    if (!tagsByGrant) return this.unconditionalRules.has(rule);
    if (!resource) return false;
    for (const grant of this.grantsAt(resource.place)) {
      const allowedTags = tagsByGrant.get(grant);
      if (allowedTags === ANY_TAG || (allowedTags && resource.tags.every((tag) => allowedTags.has(tag))))
        return true;
    }
    return false;
  }

  private grantsAt(location: ResourceLocation): readonly Grant[] {
    let grants = this.grantsByLocation.get(location);
    if (!grants)
      this.grantsByLocation.set(location, (grants = this.user ? grantsAt(this.user, location) : []));
    return grants;
  }
}
