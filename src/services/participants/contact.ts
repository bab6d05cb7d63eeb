import { invalidInput } from '../../errors.js';
import {
  CONTACT_FIELDS,
  type ContactDetails,
  type ParticipantRecord,
} from '../../loaders/casebooks/participants.js';
import { auditSubjectIds } from '../core/audit-entry.js';
import { optionalText } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';

type ContactField = keyof ContactDetails;

/** A field that is left out keeps its value. Null or a blank clears it. */
export type ContactChanges = Partial<Record<ContactField, string | null>>;

const MAX_LENGTH = 255;
const FORMATS: Partial<Record<ContactField, [RegExp, string]>> = {
  email: [/^[^\s@,;<>]+@[^\s@,;<>]+\.[^\s@,;<>.]+$/, 'an e-mail address'],
  mobile: [/^\+?[ ()./-]*(\d[ ()./-]*){4,15}$/, 'a telephone number of 4 to 15 digits'],
};

function parseContactField(field: ContactField, given: string | null): string | undefined {
  const text = optionalText(field, given, MAX_LENGTH);
  const format = FORMATS[field];
  if (text !== null && format && !format[0].test(text))
    throw invalidInput('INVALID', field, `${field} must be ${format[1]}.`);
  return text ?? undefined;
}

export function writeContact(tx: Transaction, participant: ParticipantRecord, changes: ContactChanges): void {
  const before = tx.loaders.participants.contact(participant);
  const after = { ...before };
  for (const field of CONTACT_FIELDS) {
    if (changes[field] !== undefined) after[field] = parseContactField(field, changes[field]);
  }
  const changed = CONTACT_FIELDS.filter((field) => after[field] !== before[field]);
  if (changed.length === 0) return;
  for (const field of changed) {
    const values = { oldValue: before[field], newValue: after[field], sealed: true };
    tx.audit({ ...auditSubjectIds(participant), ...values, type: 'PARTICIPANT_CONTACT', field });
  }
  participant.sealedContact = tx.runtime.keys.encrypt(JSON.stringify(after), participant.id);
  tx.writes.update('participants', participant.id, { sealedContact: participant.sealedContact });
}

export function updateContact(
  caller: Caller,
  input: ContactChanges & { participantId: string },
): Promise<ParticipantRecord> {
  return transactWithLock(caller, 'Participant', input.participantId, (tx, participant) => {
    tx.access.require('CONTACT_MANAGE', participant.resource, { writing: true });
    // Users who may not read contact details see only this entry, so they cannot tell which fields changed.
    tx.audit({ ...auditSubjectIds(participant), type: 'RESTRICTED_SAVE' });
    writeContact(tx, participant, input);
    return participant;
  });
}
