import { grantsAt, reachesAllSites, tagsKnownTo, type Grant, type User } from '../principal.js';
import { ANYWHERE, type ResourceLocation, type Resource } from '../resource.js';

/** Asks graphql-shield whether a rule lets a record through. */
export type RuleEvaluator = (resource: Resource) => Promise<boolean>;

/** No role has a level on this tag, so a rule that passes it does not look at tags. */
const UNKNOWN_TAG = '@unknown';
const ANY_TAG = 'any';

type OpenTags = typeof ANY_TAG | ReadonlySet<string>;

function placeOf(grant: Grant): ResourceLocation {
  const [siteId = null] = reachesAllSites(grant) ? [] : grant.siteIds;
  return { kind: 'site', environmentId: grant.environmentId, siteId };
}

async function openTags(grant: Grant, probe: RuleEvaluator): Promise<OpenTags> {
  const passes = (tag: string): Promise<boolean> =>
    probe({ ...ANYWHERE, place: placeOf(grant), tags: [tag] });
  if (await passes(UNKNOWN_TAG)) return ANY_TAG;
  const tags = tagsKnownTo(grant.role);
  const results = await Promise.all(tags.map(passes));
  return new Set(tags.filter((_tag, index) => results[index]));
}

/**
 * What graphql-shield has allowed during one request, by rule, role and tag.
 * Only allows are remembered: anything else goes to shield again.
 */
export class RuleDecisionCache {
  private readonly unconditional = new Set<string>();
  private readonly byGrant = new Map<string, Map<Grant, OpenTags>>();
  private readonly grants = new Map<ResourceLocation, readonly Grant[]>();

  constructor(private readonly user: User | null) {}

  /** For a rule that does not look at the record. */
  async learnUnconditional(rule: string, probe: RuleEvaluator): Promise<void> {
    if (await probe(ANYWHERE)) this.unconditional.add(rule);
  }

  async learn(rule: string, probe: RuleEvaluator): Promise<void> {
    const entries = (this.user?.grants ?? []).map(
      async (grant) => [grant, await openTags(grant, probe)] as const,
    );
    this.byGrant.set(rule, new Map(await Promise.all(entries)));
  }

  allows(rule: string, resource: Resource | undefined): boolean {
    const known = this.byGrant.get(rule);
    if (!known) return this.unconditional.has(rule);
    if (!resource) return false;
    for (const grant of this.grantsAt(resource.place)) {
      const open = known.get(grant);
      if (open === ANY_TAG || (open && resource.tags.every((tag) => open.has(tag)))) return true;
    }
    return false;
  }

  private grantsAt(place: ResourceLocation): readonly Grant[] {
    let grants = this.grants.get(place);
    if (!grants) this.grants.set(place, (grants = this.user ? grantsAt(this.user, place) : []));
    return grants;
  }
}
