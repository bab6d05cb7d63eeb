import { UNTAGGED_ONLY } from '../domain/design/tags.js';
import { MODULES, type EnvironmentStatus, type Module, type SiteStatus } from '../entities/enums.js';

/** The states of a record, or of one of its parents, that can block an action. */
export const CONDITIONS = [
  'STUDY_NOT_PUBLISHED',
  'STUDY_FROZEN',
  'STUDY_LOCKED',
  'STUDY_ARCHIVED',
  'SITE_REMOVED',
  'SITE_PENDING',
  'SITE_FROZEN',
  'SITE_LOCKED',
  'PARTICIPANT_REMOVED',
  'EVENT_ARCHIVED',
  'EVENT_LOCKED',
  'EVENT_REMOVED',
  'EVENT_SKIPPED',
  'EVENT_STOPPED',
  'FORM_ARCHIVED',
  'FORM_REMOVED',
  'CONSENT_SIGNED',
  'PAST_STATE',
] as const;
export type Condition = (typeof CONDITIONS)[number];

export type ResourceLocation =
  | { kind: 'anywhere' }
  /** A role in either of the study's environments counts. */
  | { kind: 'study'; environmentIds: readonly string[] }
  /**
   * Any of the caller's roles in the environment counts. Lists within the environment are scoped separately, in SQL.
   */
  | { kind: 'environment'; environmentId: string }
  /** A record without a site is reached by study roles only. */
  | { kind: 'site'; environmentId: string; siteId: string | null };

/** All that a decision needs to know about a record. */
export interface Resource {
  readonly place: ResourceLocation;
  /** The record's permission tags, never empty. The role's lowest level among them applies. */
  readonly tags: readonly string[];
  readonly conditions: readonly Condition[];
  /** The study's modules that are on. */
  readonly modules: readonly Module[];
  /** Set on a participant-facing form and its items: the participant that it belongs to. */
  readonly ownerParticipantId?: string;
}

/** The resource for checks that have no record: a role in any environment counts, and no status blocks. */
export const ANYWHERE: Resource = {
  place: { kind: 'anywhere' },
  tags: UNTAGGED_ONLY,
  conditions: [],
  modules: MODULES,
};

export interface EnvironmentState {
  environmentId: string;
  environmentStatus: EnvironmentStatus;
  modules: readonly Module[];
}

export interface SiteState extends EnvironmentState {
  siteId: string | null;
  siteStatus: SiteStatus | null;
  siteRemoved?: boolean | null;
}

export function environmentResource({
  environmentId,
  environmentStatus: status,
  modules,
}: EnvironmentState): Resource {
  const conditions: Condition[] = [];
  if (status !== 'AVAILABLE')
    conditions.push(status === 'DESIGN' ? 'STUDY_NOT_PUBLISHED' : `STUDY_${status}`);
  return { place: { kind: 'environment', environmentId }, tags: UNTAGGED_ONLY, conditions, modules };
}

export function siteResource(state: SiteState): Resource {
  const { environmentId, siteId, siteStatus } = state;
  const { tags, conditions, modules } = environmentResource(state);
  const site: Resource = { place: { kind: 'site', environmentId, siteId }, tags, conditions, modules };
  return childResource(site, [
    state.siteRemoved === true && 'SITE_REMOVED',
    siteStatus !== null && siteStatus !== 'AVAILABLE' && `SITE_${siteStatus}`,
  ]);
}

/**
 * Returns the resource of a record inside another, such as a form in an event. It has the parent's conditions plus its
 * own. Entries of `ownConditions` that are false are ignored.
 */
export function childResource(
  parent: Resource,
  ownConditions: readonly (Condition | false)[],
  tags: readonly string[] = parent.tags,
): Resource {
  if (!ownConditions.some(Boolean)) return withTags(parent, tags);
  return {
    ...parent,
    tags,
    conditions: [...parent.conditions, ...ownConditions.filter((each) => each !== false)],
  };
}

export const withTags = (parent: Resource, tags: readonly string[]): Resource =>
  tags === parent.tags ? parent : { ...parent, tags };
