import sql from 'sql-template-tag';
import { BASE_ROLES, type BaseRole, type Coding, type Level } from '../../entities/enums.js';
import { RoleEntity } from '../../entities/studies.js';
import { InvalidInputError, invalidInput, type ValidationIssue } from '../../errors.js';
import { isBuiltIn, type RoleRecord } from '../../loaders/access/roles.js';
import { nodeId } from '../../loaders/core/ids.js';
import { inProduction, type StudyRecord } from '../../loaders/studies/studies.js';
import { isStudyRole } from '../../permissions/matrix.js';
import { baseRole, type Role, type User } from '../../permissions/principal.js';
import { transactWithUsersLock } from '../core/administer.js';
import { changedSettings } from '../core/changed-settings.js';
import { requiredName } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { refuseWidening, type Transition } from '../escalation/own-access.js';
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

export interface DefinitionPlan {
  study: StudyRecord;
  present: RoleRecord;
  role: Role;
  /** Everyone who holds the role, in either environment. */
  holders: Transition[];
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
  // The lock keeps a tag from being deleted while a role comes to name it.
  const known = await tx.query<{ name: string }>(
    sql`SELECT name FROM permission_tags WHERE study_id = ${studyId} FOR KEY SHARE`,
  );
  const levels = new Map<string, Level>();
  for (const [index, { tag, level }] of given.entries()) {
    const fault = (code: ValidationIssue['code'], message: string): InvalidInputError =>
      new InvalidInputError([{ code, field: ['tagLevels', index, 'tag'], message }]);
    if (!known.some(({ name }) => name === tag))
      throw fault('INVALID', 'The study has no such permission tag.');
    if (levels.has(tag)) throw fault('DUPLICATE', 'This tag is given twice.');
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
  const roles = await tx.loaders.roles.of(study);
  if (roles.some((role) => role.id !== ownId && role.name.toLowerCase() === name.toLowerCase()))
    throw invalidInput('DUPLICATE', 'name', 'The study has a role with this name.');
  return name;
}

/** A role with these settings. One that the matrix would ignore is refused, lest someone rely on it. */
async function revise(
  tx: Transaction,
  study: StudyRecord,
  present: Role & { id?: string },
  input: RoleSettings,
): Promise<Role> {
  const role: Role = {
    name: input.name == null ? present.name : await checkName(tx, study, input.name, present.id),
    base: input.base == null ? present.base : checkBase(input.base),
    defaultLevel: input.defaultLevel === undefined ? present.defaultLevel : input.defaultLevel,
    tagLevels: input.tagLevels ? await checkTagLevels(tx, study.id, input.tagLevels) : present.tagLevels,
    manageStudy: input.manageStudy ?? present.manageStudy,
    coding: input.coding ?? present.coding,
  };
  const cells = Object.values(tx.runtime.matrix.rows).map((row) => row.cells[role.base]);
  const asked = { manageStudy: input.manageStudy === true, coding: (input.coding ?? 'NONE') !== 'NONE' };
  for (const setting of ['manageStudy', 'coding'] as const) {
    if (asked[setting] && !cells.some((cell) => cell?.[setting]))
      throw invalidInput(
        'INVALID',
        setting,
        `The matrix has no use for ${setting} in a role based on ${role.base}.`,
      );
  }
  return role;
}

/** Roles serve both environments, so they are decided in Production. */
async function managedStudy(tx: Transaction, id: string): Promise<StudyRecord> {
  const study = await tx.loaders.require('Study', id);
  tx.access.require('BUILD_ACCESS_SETTINGS', inProduction(study));
  return study;
}

export function defineRole(
  caller: Caller,
  input: RoleSettings & { studyId: string; name: string; base: string },
): Promise<{ type: 'Role'; id: string }> {
  return transactWithUsersLock(caller, async (tx) => {
    const study = await managedStudy(tx, input.studyId);
    const role = await revise(tx, study, { ...baseRole(checkBase(input.base)), manageStudy: false }, input);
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
): Promise<DefinitionPlan> {
  const present = await tx.loaders.require('Role', input.roleId);
  const study = await managedStudy(tx, nodeId({ type: 'Study', id: present.studyId }));
  const role = await revise(tx, study, present, input);
  for (const fixed of isBuiltIn(present) ? (['name', 'base'] as const) : []) {
    if (role[fixed] !== present[fixed])
      throw invalidInput('INVALID', fixed, `A built-in role keeps its ${fixed}.`);
  }
  const users = await tx.loaders.staff.withRole(present.id);
  // Or a site's staff would come to reach every site.
  if (users.length > 0 && isStudyRole(role.base) !== isStudyRole(present.base))
    throw invalidInput(
      'INVALID',
      'base',
      'A role that someone holds cannot move between study and site level.',
    );

  const revised = (user: User): User => ({
    ...user,
    grants: user.grants.map((grant) =>
      grant.role.name === present.name && [study.productionId, study.testId].includes(grant.environmentId)
        ? { ...grant, role }
        : grant,
    ),
  });
  return { study, present, role, holders: users.map((before) => ({ before, after: revised(before) })) };
}

const stored = (role: Role): Omit<RoleEntity, 'id' | 'studyId'> => ({
  ...role,
  tagLevels: Object.fromEntries([...role.tagLevels].sort(([a], [b]) => a.localeCompare(b))),
});

export function updateRole(caller: Caller, input: RoleSettings & { roleId: string }): Promise<RoleRecord> {
  return transactWithUsersLock(caller, async (tx) => {
    const { study, present, role, holders } = await planRoleUpdate(tx, input);
    await refuseWidening(tx, 'BUILD_ACCESS_SETTINGS', study.productionId, holders);
    const production = { environmentId: study.productionId };
    await guardRoleChange(tx, 'BUILD_ACCESS_SETTINGS', production, { before: present, after: role });
    const note = { type: 'ROLE_SETTING', studyId: study.id, subjectId: present.id } as const;
    const changes = changedSettings(tx, note, stored(present), stored(role));
    if (changes) await updateRoleRow(tx, present.id, changes);
    return present;
  });
}
