import { ApiError, InvalidInputError } from '../../errors.js';
import { RowFault, type Fault, type ImportCode } from '../../formats/imports/row.js';

const BY_REASON: [RegExp, ImportCode][] = [
  [/^STUDY_/, 'studyNotAvailable'],
  [/^SITE_/, 'siteNotAvailable'],
  [/^PARTICIPANT_/, 'participantNotAvailable'],
  [/^EVENT_/, 'eventNotAvailable'],
  [/^FORM_LEVEL_/, 'hasNoAccessToForm'],
  [/^FORM_/, 'formNotAvailable'],
];

/** Why a row was refused. Any other error is the server's, and ends the job. */
export function faultsOf(error: unknown): Fault[] {
  if (error instanceof RowFault) return error.faults;
  if (error instanceof InvalidInputError)
    return error.issues.map(({ message }) => ({ code: 'changeRefused', message }));
  if (!(error instanceof ApiError) || error.extensions.code !== 'FORBIDDEN') throw error;
  const code = BY_REASON.find(([pattern]) => pattern.test(error.extensions.reason ?? ''))?.[1];
  return [{ code: code ?? 'noSufficientPrivileges', message: error.message }];
}
