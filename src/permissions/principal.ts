import { CONTACT, UNTAGGED } from '../domain/design/tags.js';
import { LEVELS, type BaseRole, type Coding, type Level } from '../entities/enums.js';
import type { Action } from './actions.js';
import { isStudyRole, type Matrix } from './matrix.js';
import type { ResourceLocation } from './resource.js';

/** A base role, or a custom role derived from one. */
export interface Role {
  readonly name: string;
  readonly base: BaseRole;
  /** The level on untagged forms. Null follows the matrix. */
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
  /** Under a token that names sites, even a study role reaches only `siteIds`. */
  readonly confined?: boolean;
}

/** The API token that a caller came with. Its sites have gone into the caller's grants. */
export interface Token {
  readonly id: string;
  readonly actions: ReadonlySet<Action>;
  /** It names sites. */
  readonly confined: boolean;
}

export interface User {
  readonly kind: 'USER';
  readonly id: string;
  readonly name: string;
  readonly admin: boolean;
  readonly grants: readonly Grant[];
  /** A program's account, which acts only through tokens. */
  readonly service?: boolean;
  readonly token?: Token;
}

/** A user's credential that is in force: a session, or the API token that `user.token` names. */
export interface Session {
  readonly id: string;
  readonly user: User;
}

/** Runs commands on the server, with the database and the secret in hand. The API never has this caller. */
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

/** A base role as a new study has it. */
export const baseRole = (base: BaseRole): Role => ({
  name: base,
  base,
  defaultLevel: null,
  tagLevels: new Map(),
  manageStudy: base === 'study-data-manager',
  coding: 'NONE',
});

export const reachesAllSites = (grant: Grant): boolean => !grant.confined && isStudyRole(grant.role.base);

function isIn(environmentId: string, place: ResourceLocation): boolean {
  if (place.kind === 'study') return place.environmentIds.includes(environmentId);
  return place.kind === 'anywhere' || place.environmentId === environmentId;
}

/** The grants that count at a place. At a site that is one at most, and the site's own comes first. */
export function grantsAt(user: User, place: ResourceLocation): readonly Grant[] {
  const held = user.grants.filter(
    (grant) => isIn(grant.environmentId, place) && (reachesAllSites(grant) || grant.siteIds.size > 0),
  );
  if (place.kind !== 'site') return held;
  const { siteId } = place;
  const grant =
    held.find((each) => siteId !== null && !reachesAllSites(each) && each.siteIds.has(siteId)) ??
    held.find(reachesAllSites);
  return grant ? [grant] : [];
}

export function levelOn(matrix: Matrix, role: Role, tag: string): Level {
  if (tag === UNTAGGED) return role.defaultLevel ?? matrix.levels.DEFAULT_FORM_LEVEL[role.base];
  if (tag === CONTACT) return matrix.levels.CONTACT_ITEM_LEVEL[role.base];
  return role.tagLevels.get(tag) ?? 'NO_ACCESS';
}

export const atLeast = (level: Level, needed: Level): boolean =>
  LEVELS.indexOf(level) >= LEVELS.indexOf(needed);

/** Every tag on which the role can have a level. */
export const tagsKnownTo = (role: Role): string[] => [UNTAGGED, CONTACT, ...role.tagLevels.keys()];
