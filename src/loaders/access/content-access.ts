// Decides who may read the content of an uploaded file, using the current sites and tags of the data in it.
import type { Design } from '../../domain/design/design.js';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import type { ItemPlacement } from '../../entities/files.js';
import type { Access } from '../../permissions/access.js';
import { withTags, type Resource } from '../../permissions/resource.js';
import { resourceAtSite } from '../studies/at-site.js';
import type { EnvironmentRecord } from '../studies/environments.js';

export const allTagsInDesign = ({ events }: Design): string[] => [
  ...new Set(
    [...events.values()]
      .flatMap(({ forms }) => [...forms.values()])
      .flatMap((form) => [form, ...form.items.values()])
      .flatMap(({ accessTags }) => accessTags),
  ),
];

/**
 * Returns the site IDs to check when data could belong to any site. Null stands for the study role. The caller's own
 * sites are included because a site role overrides the study role at its site.
 */
export const allSitesToCheck = ({ principal }: Access): (string | null)[] => [
  null,
  ...(principal.kind === 'USER' ? principal.grants.flatMap(({ siteIds }) => [...siteIds]) : []),
];

export class ContentAccess {
  constructor(
    private readonly access: Access,
    private readonly environment: EnvironmentRecord,
    private readonly design: Design,
  ) {}

  /** Whether the caller may read every tag at every site. Needed for a file whose content is not known. */
  canReadEverything(): boolean {
    return this.canReadTags(
      [...UNTAGGED_ONLY, ...allTagsInDesign(this.design)],
      this.siteResources(allSitesToCheck(this.access)),
    );
  }

  canReadAtSites(placements: ItemPlacement[], siteIds: (string | null)[]): boolean {
    return this.canReadItems(placements, this.siteResources(siteIds));
  }

  /** Whether the caller may read each item in at least one of their roles. */
  canReadInSomeRole(placements: ItemPlacement[]): boolean {
    return this.canReadItems(placements, [this.environment.resource]);
  }

  private siteResources(siteIds: (string | null)[]): Resource[] {
    return [...new Set(siteIds)].map((siteId) => resourceAtSite(this.environment, siteId));
  }

  /** Nobody may read an item that is no longer in the design. */
  private canReadItems(placements: ItemPlacement[], resources: Resource[]): boolean {
    return (
      resources.every((resource) => this.access.can('PARTICIPANT_VIEW', resource)) &&
      placements.every(([event, form, item]) => {
        const tags = this.design.events.get(event)?.forms.get(form)?.items.get(item)?.accessTags;
        return tags !== undefined && this.canReadTags(tags, resources);
      })
    );
  }

  private canReadTags(tags: readonly string[], resources: Resource[]): boolean {
    return resources.every((resource) => this.access.can('FORM_READ', withTags(resource, tags)));
  }
}
