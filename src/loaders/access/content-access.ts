// Who may read the content of a file that came from outside, under its present sites and tags.
import type { Design } from '../../domain/design/design.js';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import type { FilePlacement } from '../../entities/files.js';
import type { Access } from '../../permissions/access.js';
import { withTags, type Resource } from '../../permissions/resource.js';
import { resourceAtSite } from '../studies/at-site.js';
import type { EnvironmentRecord } from '../studies/environments.js';

export const everyTag = ({ events }: Design): string[] => [
  ...new Set(
    [...events.values()]
      .flatMap(({ forms }) => [...forms.values()])
      .flatMap((form) => [form, ...form.items.values()])
      .flatMap(({ accessTags }) => accessTags),
  ),
];

/** Null stands for the study role. The caller's own sites are added, because a site role replaces it there. */
export const everySite = ({ principal }: Access): (string | null)[] => [
  null,
  ...(principal.kind === 'USER' ? principal.grants.flatMap(({ siteIds }) => [...siteIds]) : []),
];

export class ContentAccess {
  constructor(
    private readonly access: Access,
    private readonly environment: EnvironmentRecord,
    private readonly design: Design,
  ) {}

  /** What it takes to read content that nobody has described. */
  readsEverything(): boolean {
    return this.readsTags([...UNTAGGED_ONLY, ...everyTag(this.design)], this.sites(everySite(this.access)));
  }

  readsAtSites(placements: FilePlacement[], siteIds: (string | null)[]): boolean {
    return this.readsItems(placements, this.sites(siteIds));
  }

  /** Whether the caller may read each item in at least one of their roles. */
  readsInSomeRole(placements: FilePlacement[]): boolean {
    return this.readsItems(placements, [this.environment.resource]);
  }

  private sites(siteIds: (string | null)[]): Resource[] {
    return [...new Set(siteIds)].map((siteId) => resourceAtSite(this.environment, siteId));
  }

  /** An item that the design no longer has is closed to everyone. */
  private readsItems(placements: FilePlacement[], places: Resource[]): boolean {
    return (
      places.every((place) => this.access.can('PARTICIPANT_VIEW', place)) &&
      placements.every(([event, form, item]) => {
        const tags = this.design.events.get(event)?.forms.get(form)?.items.get(item)?.accessTags;
        return tags !== undefined && this.readsTags(tags, places);
      })
    );
  }

  private readsTags(tags: readonly string[], places: Resource[]): boolean {
    return places.every((place) => this.access.can('FORM_READ', withTags(place, tags)));
  }
}
