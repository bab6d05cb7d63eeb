import sql from 'sql-template-tag';
import { diffDesigns } from '../../domain/design/diff.js';
import type { WorkingDesign } from '../../domain/design/working.js';
import { WorkingDesignEntity } from '../../entities/design.js';
import { InvalidInputError, type ValidationIssue } from '../../errors.js';
import type { StudyRecord } from '../../loaders/studies/studies.js';
import type { WorkingDesignRecord } from '../../loaders/studies/working-designs.js';
import type { Action } from '../../permissions/actions.js';
import { textFault } from '../../util/text.js';
import { checkVersion } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';

export interface DesignRequest {
  studyId: string;
  expectedVersion?: number | null;
}

export interface Edit {
  tx: Transaction;
  study: StudyRecord;
  /** A copy to change in place. */
  design: WorkingDesign;
  warnings: string[];
}

export interface Edited {
  study: StudyRecord;
  warnings: string[];
}

/** Edits and publications of one study take turns. Gives its working design as it stands. */
export async function lockDesign(
  tx: Transaction,
  studyId: string,
  expectedVersion?: number | null,
): Promise<WorkingDesignRecord> {
  const study = await tx.loaders.require('Study', studyId);
  await tx.lock(sql`SELECT pg_advisory_xact_lock(hashtextextended(${`design ${study.id}`}, 0))`);
  const working = await tx.loaders.designer.design(study);
  checkVersion({ type: 'Design', version: working.version }, expectedVersion);
  return working;
}

function requireStorable(value: unknown, field: ValidationIssue['field']): void {
  const fault = typeof value === 'string' && field[0] !== 'xlsForm' ? textFault(value) : undefined;
  if (fault)
    throw new InvalidInputError([{ code: 'INVALID', field, message: `${String(field.at(-1))} ${fault}.` }]);
  if (typeof value !== 'object' || value === null) return;
  for (const [key, part] of Object.entries(value)) requireStorable(part, [...field, key]);
}

/** Makes a service of one change to the working design. The audit trail gets what differs. */
export const designEdit =
  <Input>(action: Action, apply: (edit: Edit, input: Input) => void | Promise<void>) =>
  (caller: Caller, input: Input & DesignRequest): Promise<Edited> =>
    transact(caller, async (tx) => {
      tx.access.require(action, (await tx.loaders.require('Study', input.studyId)).resource);
      const { study, version, content } = await lockDesign(tx, input.studyId, input.expectedVersion);
      requireStorable(input, []);
      const edit: Edit = { tx, study, design: structuredClone(content), warnings: [] };
      await apply(edit, input);

      // Through JSON, as it will be stored, so that a property set to undefined is no difference.
      const design = JSON.parse(JSON.stringify(edit.design)) as WorkingDesign;
      const changes = diffDesigns(content, design);
      if (changes.length > 0) {
        await tx.manager.upsert(
          WorkingDesignEntity,
          { studyId: study.id, version: version + 1, content: design },
          ['studyId'],
        );
        tx.audit({
          type: 'DESIGN_CHANGED',
          studyId: study.id,
          subjectId: study.id,
          field: action,
          newValue: JSON.stringify(changes),
        });
      }
      return { study, warnings: edit.warnings };
    });
