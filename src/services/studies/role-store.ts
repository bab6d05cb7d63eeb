import { randomUUID } from 'node:crypto';
import { IsNull } from 'typeorm';
import { RoleAssignmentEntity, RoleEntity } from '../../entities/studies.js';
import { isStudyRole } from '../../permissions/matrix.js';
import type { Role } from '../../permissions/principal.js';
import type { Transaction } from '../core/transaction.js';
import type { EnvironmentRef } from './create.js';

/** Inserts and audits a role, and returns its ID. */
export async function createRole(tx: Transaction, studyId: string, role: Role): Promise<string> {
  const settings = { ...role, tagLevels: Object.fromEntries(role.tagLevels) };
  const id = randomUUID();
  await tx.manager.insert(RoleEntity, { ...settings, id, studyId });
  tx.audit({ type: 'ROLE_CREATED', studyId, subjectId: id, newValue: JSON.stringify(settings) });
  return id;
}

export async function updateRoleRow(
  tx: Transaction,
  id: string,
  changes: Partial<RoleEntity>,
): Promise<void> {
  await tx.manager.update(RoleEntity, id, changes);
}

/** Assigns a role to a user. `siteId` must be null for a study role, and set for a site role. */
export async function assignRole(
  tx: Transaction,
  { id: environmentId, studyId }: EnvironmentRef,
  { userId, roleName, siteId }: { userId: string; roleName: string; siteId: string | null },
): Promise<void> {
  const role = await tx.manager.findOneByOrFail(RoleEntity, { studyId, name: roleName });
  if (isStudyRole(role.base) !== (siteId === null))
    throw new Error(`The role ${roleName} does not fit this place.`);
  await tx.manager.insert(RoleAssignmentEntity, {
    id: randomUUID(),
    userId,
    environmentId,
    roleId: role.id,
    siteId,
  });
  tx.audit({
    type: 'ROLE_ASSIGNED',
    studyId,
    environmentId,
    subjectId: userId,
    field: siteId,
    newValue: roleName,
  });
}

export async function deleteRoleAssignment(
  tx: Transaction,
  { userId, environmentId, siteId }: Pick<RoleAssignmentEntity, 'userId' | 'environmentId' | 'siteId'>,
): Promise<void> {
  await tx.manager.delete(RoleAssignmentEntity, { userId, environmentId, siteId: siteId ?? IsNull() });
}
