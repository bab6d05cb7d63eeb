import { ApiError, InvalidInputError } from '../../errors.js';
import { RowError, type ImportProblem, type ImportCode } from '../../formats/imports/row.js';

const CODES_BY_DENIAL_REASON: [RegExp, ImportCode][] = [
  [/^STUDY_/, 'studyNotAvailable'],
  [/^SITE_/, 'siteNotAvailable'],
  [/^PARTICIPANT_/, 'participantNotAvailable'],
  [/^EVENT_/, 'eventNotAvailable'],
  [/^FORM_LEVEL_/, 'hasNoAccessToForm'],
  [/^FORM_/, 'formNotAvailable'],
];

/**
 * Converts the error that rejected a row into problems for the import log. Any other error is rethrown, and fails the
 * job.
 */
export function toRowProblems(error: unknown): ImportProblem[] {
  if (error instanceof RowError) return error.problems;
  if (error instanceof InvalidInputError)
    return error.issues.map(({ message }) => ({ code: 'changeRefused', message }));
  if (!(error instanceof ApiError) || error.extensions.code !== 'FORBIDDEN') throw error;
  const code = CODES_BY_DENIAL_REASON.find(([pattern]) => pattern.test(error.extensions.reason ?? ''))?.[1];
  return [{ code: code ?? 'noSufficientPrivileges', message: error.message }];
}
