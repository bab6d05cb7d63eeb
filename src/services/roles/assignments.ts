import { invalidInput, notFound } from '../../errors.js';
import type { RoleRecord } from '../../loaders/access/roles.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { StudyRecord } from '../../loaders/studies/studies.js';
import { grantsInEnvironment, unblockedResourceAt } from '../../permissions/compare.js';
import { isStudyRole } from '../../permissions/matrix.js';
import type { Role, User } from '../../permissions/principal.js';
import type { UserRef } from '../accounts/account.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { transactWithUsersLock } from '../core/users-lock.js';
import { throwIfWidensOwnAccess, type UserTransition } from '../escalation/own-access.js';
import { guardRoleChange } from '../sealing/grants.js';
import { assignRole, deleteRoleAssignment } from '../studies/role-store.js';
import { requireSites } from '../studies/sites.js';

/** A user's role at each site of one environment. A study role has the key null. */
type RolesBySite = Map<string | null, Role>;

export interface RoleRemovalRequest {
  environmentId: string;
  userId: string;
  siteIds?: string[] | null;
}

export interface RoleAssignmentRequest extends RoleRemovalRequest {
  roleId: string;
}

export interface AssignmentPlan extends UserTransition {
  environment: EnvironmentRecord;
  study: StudyRecord;
  /**
   * The sites at which `role` is assigned, or at which the user's role is removed if `role` is null. A null site is
   * the study level.
   */
  siteIds: (string | null)[];
  role: Role | null;
}

export const rolesBySite = (user: User, environmentId: string): RolesBySite =>
  new Map(
    grantsInEnvironment(user, environmentId).flatMap(({ role, siteIds }) =>
      (siteIds.size > 0 ? [...siteIds] : [null]).map((siteId) => [siteId, role] as const),
    ),
  );

async function buildPlan(
  tx: Transaction,
  environment: EnvironmentRecord,
  before: User,
  siteIds: (string | null)[],
  role: Role | null,
): Promise<AssignmentPlan> {
  const environmentId = environment.id;
  const roles = rolesBySite(before, environmentId);
  for (const siteId of siteIds) {
    tx.access.require('USER_SET_ROLE', unblockedResourceAt(environmentId, siteId));
    if (role) roles.set(siteId, role);
    else roles.delete(siteId);
  }
  if (roles.has(null) && roles.size > 1) {
    const message =
      "Study and site roles do not mix in one environment. Remove the user's current role first.";
    throw invalidInput('INVALID', 'roleId', message);
  }
  const grants = [
    ...before.grants.filter((grant) => grant.environmentId !== environmentId),
    ...[...roles].map(([siteId, heldRole]) => ({
      environmentId,
      role: heldRole,
      siteIds: new Set(siteId === null ? [] : [siteId]),
    })),
  ];
  const study = await tx.loaders.requireById('Study', environment.studyId);
  return { environment, study, siteIds, role, before, after: { ...before, grants } };
}

async function requireSiteIdsIn(
  tx: Transaction,
  environment: EnvironmentRecord,
  ids: string[],
): Promise<string[]> {
  const sites = await requireSites(tx, ids);
  if (sites.some((site) => site.environmentId !== environment.id))
    throw invalidInput('INVALID', 'siteIds', 'Every site must belong to this environment.');
  return sites.map(({ id }) => id);
}

async function requireRoleIn(
  tx: Transaction,
  environment: EnvironmentRecord,
  id: string,
): Promise<RoleRecord> {
  const role = await tx.loaders.require('Role', id);
  if (role.studyId !== environment.studyId)
    throw invalidInput('INVALID', 'roleId', 'The role belongs to another study.');
  return role;
}

/** Plans a role assignment without requiring that the caller can list the user, as an invitation needs. */
export async function planRoleFor(
  tx: Transaction,
  environment: EnvironmentRecord,
  user: User,
  { roleId, siteIds }: Pick<RoleAssignmentRequest, 'roleId' | 'siteIds'>,
): Promise<AssignmentPlan> {
  const role = await requireRoleIn(tx, environment, roleId);
  if (isStudyRole(role.base)) {
    if (siteIds?.length)
      throw invalidInput('INVALID', 'siteIds', 'A study role reaches every site, and takes none.');
    return buildPlan(tx, environment, user, [null], role);
  }
  const sites = siteIds
    ? await requireSiteIdsIn(tx, environment, siteIds)
    : [...rolesBySite(user, environment.id).keys()].filter((siteId) => siteId !== null);
  if (sites.length === 0) throw invalidInput('INVALID', 'siteIds', 'A site role needs at least one site.');
  return buildPlan(tx, environment, user, sites, role);
}

async function loadEnvironmentAndUser(
  tx: Transaction,
  input: RoleRemovalRequest,
): Promise<[EnvironmentRecord, User]> {
  const environment = await tx.loaders.require('Environment', input.environmentId);
  tx.access.require('USER_SET_ROLE', environment.resource);
  const user = await tx.loaders.staff.byId((await tx.loaders.require('User', input.userId)).id);
  if (!user) throw notFound('User');
  return [environment, user];
}

export const planRoleAssignment = async (
  tx: Transaction,
  input: RoleAssignmentRequest,
): Promise<AssignmentPlan> => planRoleFor(tx, ...(await loadEnvironmentAndUser(tx, input)), input);

export async function planRoleRemoval(tx: Transaction, input: RoleRemovalRequest): Promise<AssignmentPlan> {
  const [environment, user] = await loadEnvironmentAndUser(tx, input);
  const currentRoles = rolesBySite(user, environment.id);
  if (currentRoles.size === 0)
    throw invalidInput('INVALID', 'userId', 'The user holds no role in this environment.');
  const siteIds = input.siteIds
    ? await requireSiteIdsIn(tx, environment, input.siteIds)
    : [...currentRoles.keys()];
  if (!siteIds.every((siteId) => currentRoles.has(siteId)))
    throw invalidInput('INVALID', 'siteIds', 'The user holds no site role at one of these sites.');
  return buildPlan(tx, environment, user, siteIds, null);
}

export async function applyAssignmentPlan(tx: Transaction, plan: AssignmentPlan): Promise<UserRef> {
  const { environment, study, siteIds, role, before } = plan;
  const userId = before.id;
  const environmentId = environment.id;
  await throwIfWidensOwnAccess(tx, 'USER_SET_ROLE', study.productionId, [plan]);
  const currentRoles = rolesBySite(before, environmentId);
  for (const siteId of siteIds) {
    const oldValue = currentRoles.get(siteId)?.name;
    if (oldValue === role?.name) continue;
    if (role)
      await guardRoleChange(
        tx,
        'USER_SET_ROLE',
        { environmentId, siteId },
        { before: currentRoles.get(siteId), after: role },
      );
    if (oldValue !== undefined) {
      await deleteRoleAssignment(tx, { userId, environmentId, siteId });
      const entry = { studyId: study.id, environmentId, subjectId: userId, field: siteId };
      tx.audit({ ...entry, type: 'ROLE_UNASSIGNED', oldValue });
    }
    if (role) await assignRole(tx, environment, { userId, roleName: role.name, siteId });
  }
  return { type: 'User', id: userId };
}

export const setRole = (caller: Caller, input: RoleAssignmentRequest): Promise<UserRef> =>
  transactWithUsersLock(caller, async (tx) => applyAssignmentPlan(tx, await planRoleAssignment(tx, input)));

export const removeRole = (caller: Caller, input: RoleRemovalRequest): Promise<UserRef> =>
  transactWithUsersLock(caller, async (tx) => applyAssignmentPlan(tx, await planRoleRemoval(tx, input)));
