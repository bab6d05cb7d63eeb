// Validates the arguments of the public library and converts them to the internal types. Without validation, a misspelt
// field such as `itemTags`, or a misspelt status, would be ignored and the action allowed.
import { inspect } from 'node:util';
import { CONTACT, isBuiltInTag, UNTAGGED } from '../domain/design/tags.js';
import { BASE_ROLES, CODINGS, LEVELS, MODULES } from '../entities/enums.js';
import type { BaseRole, Coding, Level, Module } from '../entities/enums.js';
import * as principal from './principal.js';
import * as engine from './resource.js';

/** A role derived from a base role. An omitted setting takes the base role's value. */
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

/** A `siteId` for a record that belongs to the whole environment. A role at any site counts. */
export const ANY_SITE: unique symbol = Symbol('ANY_SITE');

/** Stands for an untagged record in any environment. Use it for menus, and for actions that have no record. */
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
      /** The states of the record and of its parents, such as `EVENT_LOCKED`. */
      readonly conditions?: readonly engine.Condition[] | undefined;
      /** The study's modules that are on. */
      readonly modules?: readonly Module[] | undefined;
    };

function throwTypeError(name: string, expected: string, value: unknown): never {
  throw new TypeError(`${name} must be ${expected}, not ${inspect(value, { depth: 0 })}.`);
}

const isPlainObject = (value: unknown): boolean =>
  Object.prototype.toString.call(value) === '[object Object]';

/** Returns `value`, or throws unless it is a plain object with only known fields. */
export function checkFields<T extends object>(name: string, value: T, known: readonly (keyof T)[]): T {
  if (!isPlainObject(value)) throwTypeError(name, 'an object', value);
  const unknownField = Object.keys(value).find((key) => !known.includes(key as keyof T));
  if (unknownField !== undefined)
    throw new TypeError(`${name} has no field "${unknownField}". It has ${known.join(', ')}.`);
  return value;
}

export const checkOneOf = <T extends string>(name: string, value: unknown, known: readonly T[]): T =>
  known.find((each) => each === value) ??
  throwTypeError(name, known.length > 20 ? 'one that the matrix has' : `one of ${known.join(', ')}`, value);

export const checkBoolean = (name: string, value: unknown): boolean =>
  typeof value === 'boolean' ? value : throwTypeError(name, 'true or false', value);

const checkString = (name: string, value: unknown): string =>
  typeof value === 'string' && value !== ''
    ? value
    : throwTypeError(name, 'a string that is not empty', value);

const checkTag = (name: string, value: string): string =>
  isBuiltInTag(checkString(name, value))
    ? throwTypeError(name, 'a tag that does not start with "@"', value)
    : value;

function readList<T, R>(name: string, value: readonly T[], read: (name: string, each: T) => R): R[] {
  if (!Array.isArray(value)) throwTypeError(name, 'an array', value);
  return Array.from(value, (each: T, index) => read(`${name}[${index}]`, each));
}

function readRole(name: string, value: Grant['role']): principal.Role {
  if (typeof value === 'string') return principal.baseRole(checkOneOf(name, value, BASE_ROLES));
  checkFields(name, value, ['base', 'defaultLevel', 'tagLevels', 'manageStudy', 'coding']);
  const base = principal.baseRole(checkOneOf(`${name}.base`, value.base, BASE_ROLES));
  const { defaultLevel, tagLevels = {}, manageStudy = base.manageStudy, coding = base.coding } = value;
  if (!isPlainObject(tagLevels)) throwTypeError(`${name}.tagLevels`, 'an object', tagLevels);
  return {
    ...base,
    defaultLevel:
      defaultLevel === undefined ? null : checkOneOf(`${name}.defaultLevel`, defaultLevel, LEVELS),
    tagLevels: new Map(
      Object.entries(tagLevels).map(([key, level]) => [
        checkTag(`A key of ${name}.tagLevels`, key),
        checkOneOf(`${name}.tagLevels.${key}`, level, LEVELS),
      ]),
    ),
    manageStudy: checkBoolean(`${name}.manageStudy`, manageStudy),
    coding: checkOneOf(`${name}.coding`, coding, CODINGS),
  };
}

function readGrant(name: string, value: Grant): principal.Grant {
  const {
    environmentId,
    role,
    siteIds = [],
  } = checkFields(name, value, ['environmentId', 'role', 'siteIds']);
  const grant = {
    environmentId: checkString(`${name}.environmentId`, environmentId),
    role: readRole(`${name}.role`, role),
    siteIds: new Set(readList(`${name}.siteIds`, siteIds, checkString)),
  };
  if (principal.reachesAllSites(grant) && grant.siteIds.size > 0)
    throw new TypeError(`${name} has a study role, which reaches every site, so it takes no siteIds.`);
  return grant;
}

export function readUser(value: User): principal.User {
  const { admin = false, grants } = checkFields('user', value, ['admin', 'grants']);
  return {
    kind: 'USER',
    id: '',
    name: '',
    admin: checkBoolean('user.admin', admin),
    grants: readList('user.grants', grants, readGrant),
  };
}

export function readResource(value: Resource): engine.Resource {
  if (value === ANYWHERE) return engine.ANYWHERE;
  checkFields('resource', value, [
    'environmentId',
    'siteId',
    'formTag',
    'itemTags',
    'contact',
    'conditions',
    'modules',
  ]);
  const { siteId, formTag, itemTags = [], contact = false, conditions = [], modules = [] } = value;
  const environmentId = checkString('resource.environmentId', value.environmentId);
  return {
    place:
      siteId === ANY_SITE
        ? { kind: 'environment', environmentId }
        : {
            kind: 'site',
            environmentId,
            siteId: siteId === null ? null : checkString('resource.siteId', siteId),
          },
    tags: [
      formTag === undefined ? UNTAGGED : checkTag('resource.formTag', formTag),
      ...readList('resource.itemTags', itemTags, checkTag),
      ...(checkBoolean('resource.contact', contact) ? [CONTACT] : []),
    ],
    conditions: readList('resource.conditions', conditions, (name, each) =>
      checkOneOf(name, each, engine.CONDITIONS),
    ),
    modules: readList('resource.modules', modules, (name, each) => checkOneOf(name, each, MODULES)),
  };
}
