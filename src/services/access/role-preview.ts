// A preview builds the same plan as the mutation, and compares each user's access before and after it.
import { userRecord, type UserRecord } from '../../loaders/accounts/users.js';
import type { StudyRecord } from '../../loaders/studies/studies.js';
import { listAccessChanges, unblockedResourceAt, type AccessChange } from '../../permissions/compare.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { widensOwnAccess, type UserTransition } from '../escalation/own-access.js';
import {
  planRoleRemoval,
  planRoleAssignment,
  type RoleRemovalRequest,
  type RoleAssignmentRequest,
} from '../roles/assignments.js';
import { planRoleUpdate } from '../roles/definitions.js';

export interface UserAccessChange extends AccessChange {
  user: UserRecord;
  environmentId: string;
  eventOid?: string;
  formOid?: string;
  itemOid?: string;
}

export interface AccessPreviewResult {
  changes: UserAccessChange[];
  widensOwnAccess: boolean;
}

async function buildPreview(
  tx: Transaction,
  study: StudyRecord,
  transitions: UserTransition[],
): Promise<AccessPreviewResult> {
  const changes = [study.productionId, study.testId].flatMap((environmentId) =>
    transitions.flatMap(({ before, after }) =>
      listAccessChanges(tx.runtime.matrix, before, after, environmentId)
        .filter(({ siteId }) => tx.access.can('USER_LIST', unblockedResourceAt(environmentId, siteId)))
        .map((change) => ({ ...change, environmentId, user: userRecord(before.id, before.name) })),
    ),
  );
  return { changes, widensOwnAccess: await widensOwnAccess(tx, study.productionId, transitions) };
}

export const previewRoleAssignment = (
  caller: Caller,
  input: RoleAssignmentRequest,
): Promise<AccessPreviewResult> =>
  transact(caller, async (tx) => {
    const plan = await planRoleAssignment(tx, input);
    return buildPreview(tx, plan.study, [plan]);
  });

export const previewRoleRemoval = (caller: Caller, input: RoleRemovalRequest): Promise<AccessPreviewResult> =>
  transact(caller, async (tx) => {
    const plan = await planRoleRemoval(tx, input);
    return buildPreview(tx, plan.study, [plan]);
  });

export const previewRoleUpdate = (
  caller: Caller,
  input: Parameters<typeof planRoleUpdate>[1],
): Promise<AccessPreviewResult> =>
  transact(caller, async (tx) => {
    const { study, holders } = await planRoleUpdate(tx, input);
    return buildPreview(tx, study, holders);
  });
