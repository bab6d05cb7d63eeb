import { OperatorError } from '../../errors.js';
import type { EventState } from '../odm/casebook.js';
import type { History } from '../odm/history.js';

// What every kind of file is read into. Rows wait as JSON until they are applied, so a new property must be optional.

/** Logs give these with the prefix "errorCode.". Programs depend on them: add, and never rename. */
export type ImportCode =
  | 'noSufficientPrivileges'
  | 'hasNoAccessToForm'
  | 'studyNotAvailable'
  | 'siteNotAvailable'
  | 'participantNotAvailable'
  | 'eventNotAvailable'
  | 'formNotAvailable'
  | 'xmlNotWellFormed'
  | 'fileFormatNotSupported'
  | 'fileTooLarge'
  | 'columnNotFound'
  | 'studyOIDNotFound'
  | 'siteNotFound'
  | 'participantNotFound'
  | 'participantNotAdded'
  | 'invalidStudyEventOID'
  | 'eventNotScheduled'
  | 'eventRepeatKeyMissing'
  | 'eventRepeatKeyTooLarge'
  | 'invalidRepeatKey'
  | 'formOIDNotFound'
  | 'formVersionNotFound'
  | 'formVersionMismatch'
  | 'itemGroupOIDNotFound'
  | 'itemNotFound'
  | 'invalidRow'
  | 'duplicateRow'
  | 'invalidStatus'
  | 'invalidNote'
  | 'valueTypeMismatch'
  | 'invalidDateFormat'
  | 'ambiguousDate'
  | 'ambiguousNumber'
  | 'valueChoiceCodeNotFound'
  | 'valueTooLong'
  | 'valueRefused'
  | 'changeRefused'
  | 'skipCriteriaMatched'
  | 'removedInSource'
  | 'importUndone';

/** Why a row is not imported. The message never quotes a value. */
export interface Fault {
  code: ImportCode;
  message: string;
  itemOid?: string;
  row?: number;
}

/** Ends one row, and leaves the others. */
export class RowFault extends Error {
  constructor(readonly faults: Fault[]) {
    super(faults.map(({ message }) => message).join(' '));
  }
}

export const rowFault = (code: ImportCode, message: string, itemOid?: string): RowFault =>
  new RowFault([{ code, message, itemOid }]);

/** Ends the whole import, before anything is written. */
export class UnreadableFile extends OperatorError {
  constructor(
    readonly code: ImportCode,
    message: string,
  ) {
    super(message);
  }
}

export interface ImportItem {
  oid: string;
  groupOid?: string;
  /** In a repeating group. Without it, the row is found by its values or added. */
  row?: number;
  /** Null clears the item. Without a value, it is left as it is. */
  value?: string | null;
  history?: History[];
}

export interface ImportEvent extends Pick<EventState, 'status'> {
  oid: string;
  repeat?: number;
  startDate?: string;
  endDate?: string;
  /** The dates replace the event's own. Otherwise they only find or schedule it. */
  setsDates?: boolean;
  history?: History[];
}

export interface ImportForm {
  oid: string;
  /** A version's name or OID. */
  version?: string;
  repeat?: number;
  complete?: boolean;
  verified?: boolean;
  reason?: string;
  items: ImportItem[];
  /** Rows of repeating groups to clear. */
  cleared?: { groupOid: string; row: number }[];
  /** The items that tell one occurrence or row from another. Without them, all the row's items do. */
  keyItems?: string[];
  /** The row is skipped if these items already have its values. */
  skipItems?: string[];
  history?: History[];
}

/** A table's row, or ODM's FormData. It is imported whole or not at all. */
export interface ImportRow {
  line: number;
  studyOid?: string;
  label: string;
  siteOid?: string;
  event?: ImportEvent;
  form?: ImportForm;
  history?: History[];
  faults?: Fault[];
}

/** A repeat key as a number. Throws for text that is none. */
export function repeatNumber(text: string, what: string): number {
  const number = /^\d{1,9}(\.0+)?$/.test(text) ? Number(text) : 0;
  if (number < 1) throw rowFault('invalidRepeatKey', `${what} must be a whole number from 1.`);
  return number;
}

/** The row that `read` completes, or the same with the faults that stopped it. */
export function rowOrFaults(start: ImportRow, read: () => Partial<ImportRow>): ImportRow {
  try {
    return { ...start, ...read() };
  } catch (error) {
    if (error instanceof RowFault) return { ...start, faults: error.faults };
    throw error;
  }
}
