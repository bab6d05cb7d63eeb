import { CONTACT, UNTAGGED } from '../domain/design/tags.js';
import { LEVELS, type BaseRole, type Coding, type Level } from '../entities/enums.js';
import type { Action } from './actions.js';
import { isStudyRole, type Matrix } from './matrix.js';
import type { ResourceLocation } from './resource.js';

/** A base role, or a custom role derived from one. */
export interface Role {
  readonly name: string;
  readonly base: BaseRole;
  /** The level on untagged forms. Null uses the matrix's default for the base role. */
  readonly defaultLevel: Level | null;
  readonly tagLevels: ReadonlyMap<string, Level>;
  readonly manageStudy: boolean;
  readonly coding: Coding;
}

/** One role in one environment. A study role reaches every site; a site role only `siteIds`. */
export interface Grant {
  readonly environmentId: string;
  readonly role: Role;
  readonly siteIds: ReadonlySet<string>;
  /** True under a token that is limited to sites: even a study role then reaches only `siteIds`. */
  readonly confined?: boolean;
}

/** The API token that a caller authenticated with. Its site limits are already applied to the caller's grants. */
export interface Token {
  readonly id: string;
  readonly actions: ReadonlySet<Action>;
  /** Whether the token is limited to sites. */
  readonly confined: boolean;
}

export interface User {
  readonly kind: 'USER';
  readonly id: string;
  readonly name: string;
  readonly admin: boolean;
  readonly grants: readonly Grant[];
  /** True for a service account, which acts only through API tokens. */
  readonly service?: boolean;
  readonly token?: Token;
}

/** A user's valid credential: a session, or the API token in `user.token`. */
export interface Session {
  readonly id: string;
  readonly user: User;
}

/** The caller of command-line commands, who has the database and the secret. API requests never run as the operator. */
export const OPERATOR = { kind: 'OPERATOR', id: null, name: 'operator' } as const;

/** A participant who signed in with an access code. They hold no role. */
export interface ParticipantPrincipal {
  readonly kind: 'PARTICIPANT';
  readonly id: string;
  readonly name: string;
}

export const participantPrincipal = (id: string): ParticipantPrincipal => ({
  kind: 'PARTICIPANT',
  id,
  name: 'participant',
});

export type Principal = User | ParticipantPrincipal | typeof OPERATOR;

/** Returns a base role with the settings that it has in a new study. */
export const baseRole = (base: BaseRole): Role => ({
  name: base,
  base,
  defaultLevel: null,
  tagLevels: new Map(),
  manageStudy: base === 'study-data-manager',
  coding: 'NONE',
});

export const reachesAllSites = (grant: Grant): boolean => !grant.confined && isStudyRole(grant.role.base);

function coversEnvironment(environmentId: string, location: ResourceLocation): boolean {
  if (location.kind === 'study') return location.environmentIds.includes(environmentId);
  return location.kind === 'anywhere' || location.environmentId === environmentId;
}

/**
 * Returns the grants that apply at a location. At a site at most one applies, and a site role overrides a study role.
 */
export function grantsAt(user: User, location: ResourceLocation): readonly Grant[] {
  const held = user.grants.filter(
    (grant) =>
      coversEnvironment(grant.environmentId, location) && (reachesAllSites(grant) || grant.siteIds.size > 0),
  );
  if (location.kind !== 'site') return held;
  const { siteId } = location;
  const grant =
    held.find((each) => siteId !== null && !reachesAllSites(each) && each.siteIds.has(siteId)) ??
    held.find(reachesAllSites);
  return grant ? [grant] : [];
}

/** Returns the role's access level on a tag. */
export function levelOn(matrix: Matrix, role: Role, tag: string): Level {
  if (tag === UNTAGGED) return role.defaultLevel ?? matrix.levels.DEFAULT_FORM_LEVEL[role.base];
  if (tag === CONTACT) return matrix.levels.CONTACT_ITEM_LEVEL[role.base];
  return role.tagLevels.get(tag) ?? 'NO_ACCESS';
}

export const isLevelAtLeast = (level: Level, needed: Level): boolean =>
  LEVELS.indexOf(level) >= LEVELS.indexOf(needed);

/** Every tag on which the role can have a level. */
export const tagsKnownTo = (role: Role): string[] => [UNTAGGED, CONTACT, ...role.tagLevels.keys()];
