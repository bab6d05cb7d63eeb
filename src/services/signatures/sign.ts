import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import type { SignatureMeaning } from '../../entities/enums.js';
import { SignatureEntity } from '../../entities/signatures.js';
import { InvalidInputError, type ValidationIssue } from '../../errors.js';
import { isActive, type EventRecord } from '../../loaders/casebooks/events.js';
import { itemsOf } from '../../loaders/casebooks/items.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { signedText } from '../../loaders/casebooks/signed-content.js';
import { mayReadItem, participantStream } from '../../loaders/review/audit-masking.js';
import { loadPrintedName } from '../accounts/account.js';
import { reauthenticate, type SignerCredentials } from '../accounts/reauthenticate.js';
import { auditSubjectIds } from '../core/audit-entry.js';
import { updateAudited } from '../core/changes.js';
import { checkVersion } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { ATTESTATIONS } from './attestations.js';

export interface SignRequest extends SignerCredentials {
  expectedVersion: number;
  meaning?: SignatureMeaning | null;
}

/** Returns why an event cannot be signed yet, or undefined if it can. Open queries do not block a signature. */
async function findSigningProblem(tx: Transaction, event: EventRecord): Promise<string | undefined> {
  if (event.status === 'SCHEDULED' || event.status === 'DATA_ENTRY_STARTED')
    return 'it is not completed, stopped or skipped';
  const unfinished = (await tx.loaders.forms.of(event))
    .filter(isActive)
    .find(
      ({ status, design }) =>
        status === 'IN_PROGRESS' ||
        (status === 'NOT_STARTED' && design.required && event.status === 'COMPLETED'),
    );
  return unfinished && `${unfinished.name} is not complete`;
}

async function requireSignable(tx: Transaction, events: EventRecord[], field: string): Promise<void> {
  const issues: ValidationIssue[] = [];
  for (const event of events) {
    tx.access.require('EVENT_SIGN', event.resource);
    const problem = await findSigningProblem(tx, event);
    const name = event.design.repeating ? `${event.design.name} ${event.repeat}` : event.design.name;
    if (problem)
      issues.push({ code: 'INVALID', field: [field], message: `${name} cannot be signed: ${problem}.` });
  }
  if (issues.length > 0) throw new InvalidInputError(issues);
}

async function loadReadableItemOids(
  tx: Transaction,
  events: EventRecord[],
): Promise<SignatureEntity['covered']> {
  const forms = (await Promise.all(events.map((event) => tx.loaders.forms.of(event)))).flat();
  return Object.fromEntries(
    forms.map((form) => [
      form.id,
      [...itemsOf(form).keys()].filter((oid) => mayReadItem(tx.access, form, oid)),
    ]),
  );
}

/** Stores and audits a signature, even if the record is already signed. */
async function addSignature(
  tx: Transaction,
  record: EventRecord | ParticipantRecord,
  meaning: SignatureMeaning,
): Promise<void> {
  const [participant, eventId] = record.type === 'Event' ? [record.participant, record.id] : [record, null];
  const signer = tx.principal;
  if (signer.kind !== 'USER') throw new Error('Only a user can sign.');
  const events = record.type === 'Event' ? [record] : await tx.loaders.events.of(record);
  const timeAndSequence = await queryOne<{ signedAt: Date; auditSequence: number }>(
    tx,
    sql`SELECT clock_timestamp()::timestamptz(3) AS signed_at, sequence AS audit_sequence
      FROM audit_streams WHERE stream = ${participantStream(participant.id)}`,
  );
  const signature = {
    id: randomUUID(),
    participantId: participant.id,
    eventId,
    signerId: signer.id,
    signerName: await loadPrintedName(tx, signer.id),
    ...timeAndSequence,
    meaning,
    attestation: ATTESTATIONS[meaning],
    version: record.version,
    covered: await loadReadableItemOids(tx, events),
  };
  const mac = tx.runtime.keys.mac(await signedText(tx.loaders.forms, signature, events));
  await tx.manager.insert(SignatureEntity, { ...signature, mac });
  tx.audit({
    ...auditSubjectIds(record),
    type: 'SIGNATURE',
    subjectId: signature.id,
    newValue: meaning,
    reason: signature.attestation,
  });
  await updateAudited(tx, record, { signed: true });
}

export async function signEvent(
  caller: Caller,
  input: SignRequest & { eventId: string },
): Promise<EventRecord> {
  await reauthenticate(caller, input);
  return transactWithLock(caller, 'Event', input.eventId, async (tx, event) => {
    tx.access.require('EVENT_SIGN', event.resource);
    checkVersion(event, input.expectedVersion);
    await requireSignable(tx, [event], 'eventId');
    await addSignature(tx, event, input.meaning ?? 'APPROVAL');
    return event;
  });
}

/** Signs each of the participant's active events, and then the participant. */
export async function signParticipant(
  caller: Caller,
  input: SignRequest & { participantId: string },
): Promise<ParticipantRecord> {
  await reauthenticate(caller, input);
  return transactWithLock(caller, 'Participant', input.participantId, async (tx, participant) => {
    tx.access.require('PARTICIPANT_SIGN', participant.resource);
    checkVersion(participant, input.expectedVersion);
    const events = (await tx.loaders.events.of(participant)).filter(isActive);
    await requireSignable(tx, events, 'participantId');
    for (const record of [...events, participant])
      await addSignature(tx, record, input.meaning ?? 'APPROVAL');
    return participant;
  });
}
