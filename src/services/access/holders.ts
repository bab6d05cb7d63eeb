import { userRecord, type UserRecord } from '../../loaders/accounts/users.js';
import type { NodeRecord } from '../../loaders/loaders.js';
import { Access } from '../../permissions/access.js';
import type { Action } from '../../permissions/actions.js';
import { unblockedResourceAt } from '../../permissions/compare.js';
import { evaluateRole } from '../../permissions/decide.js';
import { LEGEND, ROLE_NAMES, type Matrix, type ActionRow } from '../../permissions/matrix.js';
import { grantsAt, type Role, type User } from '../../permissions/principal.js';
import { withTags, type ResourceLocation, type Resource } from '../../permissions/resource.js';
import { loadersFor, type Caller } from '../core/runtime.js';

export interface ActionHoldersRequest {
  action: Action;
  on: string;
  itemOid?: string | null;
}

export interface ActionHolder {
  user: UserRecord;
  roleName: string | null;
  explanation: string;
}

function findResource(record: NodeRecord | null, itemOid: string | null | undefined): Resource | undefined {
  if (itemOid == null) return record?.resource;
  const item = record?.type === 'Form' ? record.design.items.get(itemOid) : undefined;
  return record && item ? withTags(record.resource, item.accessTags) : undefined;
}

function environmentsAt(location: ResourceLocation): readonly string[] {
  if (location.kind === 'anywhere') return [];
  return location.kind === 'study' ? location.environmentIds : [location.environmentId];
}

function explainGrant(row: ActionRow, role: Role | undefined): string {
  if (!role) return row.universal ? 'Every account holds it.' : 'The account is an Admin.';
  const mark = row.cells[role.base]?.mark ?? '';
  const conditions = (mark.match(/C\d|\*/g) ?? []).map((condition) => LEGEND[condition]);
  return [
    `The role ${role.name} follows the column ${ROLE_NAMES[role.base]}, which has ${mark}.`,
    ...conditions,
  ].join(' ');
}

function toActionHolder(matrix: Matrix, user: User, action: Action, { place, tags }: Resource): ActionHolder {
  const row = matrix.rows[action];
  const role = grantsAt(user, place)
    .map((grant) => grant.role)
    .find((each) => evaluateRole(matrix, row, each, user.admin, tags) === 'GRANTED');
  return {
    user: userRecord(user.id, user.name),
    roleName: role?.name ?? null,
    explanation: explainGrant(row, role),
  };
}

/**
 * Lists the users who may take an action on a record or item. Returns null if it is outside the caller's scope, or
 * belongs to no study.
 */
export async function listActionHolders(
  caller: Caller,
  { action, on, itemOid }: ActionHoldersRequest,
): Promise<ActionHolder[] | null> {
  const { matrix } = caller.runtime;
  const access = new Access(matrix, caller.principal);
  const loaders = loadersFor(caller);
  const resource = findResource(await loaders.node(on), itemOid);
  const environmentIds = resource ? environmentsAt(resource.place) : [];
  if (!resource || environmentIds.length === 0) return null;
  // A partial list would mislead, so the caller needs permission to list every user of the environment.
  for (const id of environmentIds) access.require('USER_LIST', unblockedResourceAt(id, null));

  const groups = await Promise.all(environmentIds.map((id) => loaders.staff.of(id)));
  const users = new Map([...groups.flat(), ...(await loaders.staff.admins())].map((user) => [user.id, user]));
  return [...users.values()]
    .filter((user) => new Access(matrix, user).can(action, resource))
    .sort((a, b) => a.name.localeCompare(b.name))
    .map((user) => toActionHolder(matrix, user, action, resource));
}
