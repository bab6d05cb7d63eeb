import sql from 'sql-template-tag';
import { BASE_ROLES, type BaseRole, type Coding, type Level } from '../../entities/enums.js';
import { RoleEntity } from '../../entities/studies.js';
import { InvalidInputError, invalidInput, type ValidationIssue } from '../../errors.js';
import { isBuiltInRole, type RoleRecord } from '../../loaders/access/roles.js';
import { nodeId } from '../../loaders/core/ids.js';
import { productionResource, type StudyRecord } from '../../loaders/studies/studies.js';
import { isStudyRole } from '../../permissions/matrix.js';
import { baseRole, type Role, type User } from '../../permissions/principal.js';
import { auditChangedSettings } from '../core/changed-settings.js';
import { requiredName } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { transactWithUsersLock } from '../core/users-lock.js';
import { throwIfWidensOwnAccess, type UserTransition } from '../escalation/own-access.js';
import { guardRoleChange } from '../sealing/grants.js';
import { createRole, updateRoleRow } from '../studies/role-store.js';

export interface RoleSettings {
  name?: string | null;
  base?: string | null;
  defaultLevel?: Level | null;
  tagLevels?: { tag: string; level: Level }[] | null;
  manageStudy?: boolean | null;
  coding?: Coding | null;
}

export interface RoleUpdatePlan {
  study: StudyRecord;
  current: RoleRecord;
  role: Role;
  /** Everyone who holds the role, in either environment. */
  holders: UserTransition[];
}

function checkBase(given: string): BaseRole {
  const base = BASE_ROLES.find((each) => each === given);
  if (!base) throw invalidInput('INVALID', 'base', `base must be one of ${BASE_ROLES.join(', ')}.`);
  return base;
}

async function checkTagLevels(
  tx: Transaction,
  studyId: string,
  given: NonNullable<RoleSettings['tagLevels']>,
): Promise<Role['tagLevels']> {
  // The lock stops a tag from being deleted while the role that refers to it is saved.
  const known = await tx.query<{ name: string }>(
    sql`SELECT name FROM permission_tags WHERE study_id = ${studyId} FOR KEY SHARE`,
  );
  const levels = new Map<string, Level>();
  for (const [index, { tag, level }] of given.entries()) {
    const tagError = (code: ValidationIssue['code'], message: string): InvalidInputError =>
      new InvalidInputError([{ code, field: ['tagLevels', index, 'tag'], message }]);
    if (!known.some(({ name }) => name === tag))
      throw tagError('INVALID', 'The study has no such permission tag.');
    if (levels.has(tag)) throw tagError('DUPLICATE', 'This tag is given twice.');
    levels.set(tag, level);
  }
  return new Map([...levels].filter(([, level]) => level !== 'NO_ACCESS'));
}

async function checkName(
  tx: Transaction,
  study: StudyRecord,
  given: string,
  ownId?: string,
): Promise<string> {
  const name = requiredName('name', given, 100);
  const roles = await tx.loaders.roles.ofStudy(study);
  if (roles.some((role) => role.id !== ownId && role.name.toLowerCase() === name.toLowerCase()))
    throw invalidInput('DUPLICATE', 'name', 'The study has a role with this name.');
  return name;
}

/**
 * Returns the role with these settings applied. Rejects a setting that the matrix would ignore, so that nobody relies
 * on it.
 */
async function applySettings(
  tx: Transaction,
  study: StudyRecord,
  current: Role & { id?: string },
  input: RoleSettings,
): Promise<Role> {
  const role: Role = {
    name: input.name == null ? current.name : await checkName(tx, study, input.name, current.id),
    base: input.base == null ? current.base : checkBase(input.base),
    defaultLevel: input.defaultLevel === undefined ? current.defaultLevel : input.defaultLevel,
    tagLevels: input.tagLevels ? await checkTagLevels(tx, study.id, input.tagLevels) : current.tagLevels,
    manageStudy: input.manageStudy ?? current.manageStudy,
    coding: input.coding ?? current.coding,
  };
  const cells = Object.values(tx.runtime.matrix.rows).map((row) => row.cells[role.base]);
  const requested = { manageStudy: input.manageStudy === true, coding: (input.coding ?? 'NONE') !== 'NONE' };
  for (const setting of ['manageStudy', 'coding'] as const) {
    if (requested[setting] && !cells.some((cell) => cell?.[setting]))
      throw invalidInput(
        'INVALID',
        setting,
        `The matrix has no use for ${setting} in a role based on ${role.base}.`,
      );
  }
  return role;
}

/**
 * Loads a study whose roles the caller may manage. Both environments share the roles, so Production's permission
 * applies.
 */
async function requireManagedStudy(tx: Transaction, id: string): Promise<StudyRecord> {
  const study = await tx.loaders.require('Study', id);
  tx.access.require('BUILD_ACCESS_SETTINGS', productionResource(study));
  return study;
}

export function defineRole(
  caller: Caller,
  input: RoleSettings & { studyId: string; name: string; base: string },
): Promise<{ type: 'Role'; id: string }> {
  return transactWithUsersLock(caller, async (tx) => {
    const study = await requireManagedStudy(tx, input.studyId);
    const role = await applySettings(
      tx,
      study,
      { ...baseRole(checkBase(input.base)), manageStudy: false },
      input,
    );
    await guardRoleChange(
      tx,
      'BUILD_ACCESS_SETTINGS',
      { environmentId: study.productionId },
      { after: role },
    );
    return { type: 'Role', id: await createRole(tx, study.id, role) };
  });
}

export async function planRoleUpdate(
  tx: Transaction,
  input: RoleSettings & { roleId: string },
): Promise<RoleUpdatePlan> {
  const current = await tx.loaders.require('Role', input.roleId);
  const study = await requireManagedStudy(tx, nodeId({ type: 'Study', id: current.studyId }));
  const role = await applySettings(tx, study, current, input);
  for (const fixed of isBuiltInRole(current) ? (['name', 'base'] as const) : []) {
    if (role[fixed] !== current[fixed])
      throw invalidInput('INVALID', fixed, `A built-in role keeps its ${fixed}.`);
  }
  const users = await tx.loaders.staff.withRole(current.id);
  // Otherwise the holders of a site role would gain access to every site.
  if (users.length > 0 && isStudyRole(role.base) !== isStudyRole(current.base))
    throw invalidInput(
      'INVALID',
      'base',
      'A role that someone holds cannot move between study and site level.',
    );

  const withUpdatedRole = (user: User): User => ({
    ...user,
    grants: user.grants.map((grant) =>
      grant.role.name === current.name && [study.productionId, study.testId].includes(grant.environmentId)
        ? { ...grant, role }
        : grant,
    ),
  });
  return {
    study,
    current,
    role,
    holders: users.map((before) => ({ before, after: withUpdatedRole(before) })),
  };
}

const toRoleRow = (role: Role): Omit<RoleEntity, 'id' | 'studyId'> => ({
  ...role,
  tagLevels: Object.fromEntries([...role.tagLevels].sort(([a], [b]) => a.localeCompare(b))),
});

export function updateRole(caller: Caller, input: RoleSettings & { roleId: string }): Promise<RoleRecord> {
  return transactWithUsersLock(caller, async (tx) => {
    const { study, current, role, holders } = await planRoleUpdate(tx, input);
    await throwIfWidensOwnAccess(tx, 'BUILD_ACCESS_SETTINGS', study.productionId, holders);
    const production = { environmentId: study.productionId };
    await guardRoleChange(tx, 'BUILD_ACCESS_SETTINGS', production, { before: current, after: role });
    const entry = { type: 'ROLE_SETTING', studyId: study.id, subjectId: current.id } as const;
    const changes = auditChangedSettings(tx, entry, toRoleRow(current), toRoleRow(role));
    if (changes) await updateRoleRow(tx, current.id, changes);
    return current;
  });
}
