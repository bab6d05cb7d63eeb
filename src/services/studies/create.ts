import { randomUUID } from 'node:crypto';
import {
  BASE_ROLES,
  ENVIRONMENT_KINDS,
  MODULES,
  type EnvironmentKind,
  type Module,
} from '../../entities/enums.js';
import { StudyEntity } from '../../entities/studies.js';
import { baseRole } from '../../permissions/principal.js';
import { ANYWHERE } from '../../permissions/resource.js';
import { MAX_NAME_LENGTH, optionalText, requiredName } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { insertEnvironmentRow, insertStudyRow } from '../core/study-store.js';
import { transact, type Transaction } from '../core/transaction.js';
import { newOid } from '../design/parts.js';
import { assignRole, createRole } from './role-store.js';

/** The IDs of an environment and its study, for the services that set up a study. */
export interface EnvironmentRef {
  id: string;
  studyId: string;
}

/** Inserts a study with its base roles and both environments, unpublished. It does not check permissions. */
export async function createStudy(
  tx: Transaction,
  study: Omit<StudyEntity, 'id' | 'labelTemplate' | 'enrolmentCap'>,
): Promise<Record<EnvironmentKind, EnvironmentRef>> {
  const studyId = randomUUID();
  await insertStudyRow(tx, { ...study, id: studyId });
  tx.audit({ type: 'STUDY_CREATED', studyId, subjectId: studyId, newValue: study.name });
  for (const base of BASE_ROLES) await createRole(tx, studyId, baseRole(base));

  const environments = { TEST: { id: randomUUID(), studyId }, PRODUCTION: { id: randomUUID(), studyId } };
  for (const kind of ENVIRONMENT_KINDS) {
    await insertEnvironmentRow(tx, {
      ...environments[kind],
      kind,
      status: 'DESIGN',
      designId: null,
    });
  }
  return environments;
}

export interface StudyRequest {
  name: string;
  protocol: string;
  description?: string | null;
  modules?: Module[] | null;
}

/** Creates a study for a caller. A caller who is not an Admin becomes its manager in both environments. */
export function addStudy(caller: Caller, input: StudyRequest): Promise<{ type: 'Study'; id: string }> {
  return transact(caller, async (tx) => {
    tx.access.require('STUDY_CREATE', ANYWHERE);
    const protocol = requiredName('protocol', input.protocol, MAX_NAME_LENGTH);
    const environments = await createStudy(tx, {
      oid: newOid('protocol', null, 'S', protocol, []),
      name: requiredName('name', input.name, MAX_NAME_LENGTH),
      protocol,
      description: optionalText('description', input.description) ?? '',
      modules: MODULES.filter((module) => input.modules?.includes(module)),
    });
    // An Admin can set up a study without a role, so is not given one: it would grant access to the study's data.
    const manager = BASE_ROLES.map(baseRole).find(({ manageStudy }) => manageStudy);
    if (manager && tx.principal.kind === 'USER' && !tx.principal.admin) {
      for (const environment of Object.values(environments)) {
        await assignRole(tx, environment, { userId: tx.principal.id, roleName: manager.name, siteId: null });
      }
    }
    return { type: 'Study', id: environments.PRODUCTION.studyId };
  });
}
