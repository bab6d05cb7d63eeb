import { parseLabelTemplate } from '../../domain/label-template.js';
import { MODULES, type Module } from '../../entities/enums.js';
import { OperatorError, invalidInput } from '../../errors.js';
import { productionResource, type StudyRecord } from '../../loaders/studies/studies.js';
import { alignCodings } from '../coding/align.js';
import { auditChangedSettings } from '../core/changed-settings.js';
import { ifGiven, MAX_NAME_LENGTH, optionalCount, optionalText, requiredName } from '../core/input.js';
import { lockEnvironment } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { updateStudyRow } from '../core/study-store.js';
import { transact, type Transaction } from '../core/transaction.js';

export interface SettingsRequest {
  studyId: string;
  name?: string | null;
  protocol?: string | null;
  description?: string | null;
  modules?: Module[] | null;
  labelTemplate?: string | null;
  enrolmentCap?: number | null;
}

function validateLabelTemplate(given: string | null): string | null {
  if (optionalText('labelTemplate', given) === null) return null;
  const text = requiredName('labelTemplate', given, MAX_NAME_LENGTH);
  try {
    parseLabelTemplate(text);
    return text;
  } catch (error) {
    throw error instanceof OperatorError
      ? invalidInput('INVALID', 'labelTemplate', `labelTemplate ${error.message}.`)
      : error;
  }
}

/** Locks both environments: waits for clinical writes in progress, and blocks new ones until the commit. */
async function lockStudy(tx: Transaction, studyId: string): Promise<StudyRecord> {
  const { productionId, testId } = await tx.loaders.require('Study', studyId);
  for (const id of [productionId, testId]) await lockEnvironment(tx, id, { exclusive: true });
  return tx.loaders.require('Study', studyId);
}

/** Updates a study's settings. They apply to both environments, so the caller needs the permission in Production. */
export function updateStudySettings(caller: Caller, input: SettingsRequest): Promise<StudyRecord> {
  return transact(caller, async (tx) => {
    const study = await lockStudy(tx, input.studyId);
    tx.access.require('BUILD_ACCESS_SETTINGS', productionResource(study));
    const hadCodingModule = study.modules.includes('CODING');
    const changes = auditChangedSettings(
      tx,
      { type: 'STUDY_SETTING', studyId: study.id, subjectId: study.id },
      study,
      {
        name: ifGiven(input.name, (name) => requiredName('name', name, MAX_NAME_LENGTH)),
        protocol: ifGiven(input.protocol, (protocol) => requiredName('protocol', protocol, MAX_NAME_LENGTH)),
        description: ifGiven(input.description, (text) => optionalText('description', text) ?? ''),
        modules: ifGiven(input.modules, (modules) => MODULES.filter((module) => modules?.includes(module))),
        labelTemplate: ifGiven(input.labelTemplate, validateLabelTemplate),
        enrolmentCap: ifGiven(input.enrolmentCap, (cap) => optionalCount('enrolmentCap', cap, 1)),
      },
    );
    if (changes) await updateStudyRow(tx, study.id, changes);
    if (!hadCodingModule && input.modules?.includes('CODING')) {
      for (const id of [study.productionId, study.testId])
        await alignCodings(tx, id, 'Coding was switched on.');
    }
    return study;
  });
}
