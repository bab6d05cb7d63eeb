// The library's arguments, checked and turned into the engine's. Unchecked, a misspelt tag field or status would allow.
import { inspect } from 'node:util';
import { CONTACT, isBuiltInTag, UNTAGGED } from '../domain/design/tags.js';
import { BASE_ROLES, CODINGS, LEVELS, MODULES } from '../entities/enums.js';
import type { BaseRole, Coding, Level, Module } from '../entities/enums.js';
import * as principal from './principal.js';
import * as engine from './resource.js';

/** What is left out is as the base role has it. */
export interface CustomRole {
  readonly base: BaseRole;
  /** The level on untagged forms. */
  readonly defaultLevel?: Level | undefined;
  /** A tag that is not named gives no access. */
  readonly tagLevels?: Readonly<Record<string, Level>> | undefined;
  readonly manageStudy?: boolean | undefined;
  readonly coding?: Coding | undefined;
}

/** One role in one environment. A study role reaches every site, and a site role only `siteIds`. */
export interface Grant {
  readonly environmentId: string;
  readonly role: BaseRole | CustomRole;
  readonly siteIds?: readonly string[] | undefined;
}

export interface User {
  readonly admin?: boolean | undefined;
  readonly grants: readonly Grant[];
}

/** As a `siteId`: what belongs to the environment as a whole, where a role at any site counts. */
export const ANY_SITE: unique symbol = Symbol('ANY_SITE');

/** As a resource: an ordinary record in any environment. For menus, and actions that are about no record. */
export const ANYWHERE: unique symbol = Symbol('ANYWHERE');

export type Resource =
  | typeof ANYWHERE
  | {
      readonly environmentId: string;
      /** Null for a participant without a site, whom only study roles reach. */
      readonly siteId: string | null | typeof ANY_SITE;
      readonly formTag?: string | undefined;
      readonly itemTags?: readonly string[] | undefined;
      /** Whether it is a contact item. */
      readonly contact?: boolean | undefined;
      /** The states of the record and of all that holds it. */
      readonly conditions?: readonly engine.Condition[] | undefined;
      /** The study's modules that are on. */
      readonly modules?: readonly Module[] | undefined;
    };

function refuse(name: string, expected: string, given: unknown): never {
  throw new TypeError(`${name} must be ${expected}, not ${inspect(given, { depth: 0 })}.`);
}

const isPlain = (given: unknown): boolean => Object.prototype.toString.call(given) === '[object Object]';

export function fields<T extends object>(name: string, given: T, known: readonly (keyof T)[]): T {
  if (!isPlain(given)) refuse(name, 'an object', given);
  const stray = Object.keys(given).find((key) => !known.includes(key as keyof T));
  if (stray !== undefined)
    throw new TypeError(`${name} has no field "${stray}". It has ${known.join(', ')}.`);
  return given;
}

export const oneOf = <T extends string>(name: string, given: unknown, known: readonly T[]): T =>
  known.find((each) => each === given) ??
  refuse(name, known.length > 20 ? 'one that the matrix has' : `one of ${known.join(', ')}`, given);

export const flag = (name: string, given: unknown): boolean =>
  typeof given === 'boolean' ? given : refuse(name, 'true or false', given);

const text = (name: string, given: unknown): string =>
  typeof given === 'string' && given !== '' ? given : refuse(name, 'a string that is not empty', given);

const tag = (name: string, given: string): string =>
  isBuiltInTag(text(name, given)) ? refuse(name, 'a tag that does not start with "@"', given) : given;

function list<T, R>(name: string, given: readonly T[], read: (name: string, each: T) => R): R[] {
  if (!Array.isArray(given)) refuse(name, 'an array', given);
  return Array.from(given, (each: T, index) => read(`${name}[${index}]`, each));
}

function readRole(name: string, given: Grant['role']): principal.Role {
  if (typeof given === 'string') return principal.baseRole(oneOf(name, given, BASE_ROLES));
  fields(name, given, ['base', 'defaultLevel', 'tagLevels', 'manageStudy', 'coding']);
  const base = principal.baseRole(oneOf(`${name}.base`, given.base, BASE_ROLES));
  const { defaultLevel, tagLevels = {}, manageStudy = base.manageStudy, coding = base.coding } = given;
  if (!isPlain(tagLevels)) refuse(`${name}.tagLevels`, 'an object', tagLevels);
  return {
    ...base,
    defaultLevel: defaultLevel === undefined ? null : oneOf(`${name}.defaultLevel`, defaultLevel, LEVELS),
    tagLevels: new Map(
      Object.entries(tagLevels).map(([key, level]) => [
        tag(`A key of ${name}.tagLevels`, key),
        oneOf(`${name}.tagLevels.${key}`, level, LEVELS),
      ]),
    ),
    manageStudy: flag(`${name}.manageStudy`, manageStudy),
    coding: oneOf(`${name}.coding`, coding, CODINGS),
  };
}

function readGrant(name: string, given: Grant): principal.Grant {
  const { environmentId, role, siteIds = [] } = fields(name, given, ['environmentId', 'role', 'siteIds']);
  const grant = {
    environmentId: text(`${name}.environmentId`, environmentId),
    role: readRole(`${name}.role`, role),
    siteIds: new Set(list(`${name}.siteIds`, siteIds, text)),
  };
  if (principal.reachesAllSites(grant) && grant.siteIds.size > 0)
    throw new TypeError(`${name} has a study role, which reaches every site, so it takes no siteIds.`);
  return grant;
}

export function readUser(given: User): principal.User {
  const { admin = false, grants } = fields('user', given, ['admin', 'grants']);
  return {
    kind: 'USER',
    id: '',
    name: '',
    admin: flag('user.admin', admin),
    grants: list('user.grants', grants, readGrant),
  };
}

export function readResource(given: Resource): engine.Resource {
  if (given === ANYWHERE) return engine.ANYWHERE;
  fields('resource', given, [
    'environmentId',
    'siteId',
    'formTag',
    'itemTags',
    'contact',
    'conditions',
    'modules',
  ]);
  const { siteId, formTag, itemTags = [], contact = false, conditions = [], modules = [] } = given;
  const environmentId = text('resource.environmentId', given.environmentId);
  return {
    place:
      siteId === ANY_SITE
        ? { kind: 'environment', environmentId }
        : { kind: 'site', environmentId, siteId: siteId === null ? null : text('resource.siteId', siteId) },
    tags: [
      formTag === undefined ? UNTAGGED : tag('resource.formTag', formTag),
      ...list('resource.itemTags', itemTags, tag),
      ...(flag('resource.contact', contact) ? [CONTACT] : []),
    ],
    conditions: list('resource.conditions', conditions, (name, each) => oneOf(name, each, engine.CONDITIONS)),
    modules: list('resource.modules', modules, (name, each) => oneOf(name, each, MODULES)),
  };
}
