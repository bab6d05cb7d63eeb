import type { ParticipateStatus } from '../../entities/enums.js';
import { ParticipantAccountEntity } from '../../entities/participate.js';
import { invalidInput } from '../../errors.js';
import { deleteAccessCodesOf, issueAccessCode } from '../../identity/access-codes.js';
import { endParticipantSessions } from '../../identity/participant-sessions.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { auditSubjectIds } from '../core/audit-entry.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { sendMail } from '../mail/outbox.js';

export const DELIVERIES = ['EMAIL', 'IN_CLINIC'] as const;

export interface AccessCodeRequest {
  participantId: string;
  delivery?: (typeof DELIVERIES)[number] | null;
}

export interface InvitationResult {
  type: 'Participant';
  id: string;
  /** Set only for IN_CLINIC delivery, where staff hand the code to the participant. */
  accessCode: string | null;
}

export async function setAccountStatus(
  tx: Transaction,
  participant: ParticipantRecord,
  status: ParticipateStatus,
  reason: string,
): Promise<void> {
  const oldValue = await tx.loaders.participate.status(participant);
  await tx.manager.upsert(ParticipantAccountEntity, { participantId: participant.id, status }, [
    'participantId',
  ]);
  tx.audit({
    ...auditSubjectIds(participant),
    type: 'PARTICIPANT_ACCOUNT',
    oldValue,
    newValue: status,
    reason,
  });
}

async function revokeAccess(tx: Transaction, { id: participantId }: ParticipantRecord): Promise<void> {
  await deleteAccessCodesOf(tx, participantId);
  await endParticipantSessions(tx, participantId);
}

/**
 * Mails an access code. The message omits the study and participant ID, which could reveal a diagnosis in a shared
 * mailbox.
 */
async function mailCode(tx: Transaction, participant: ParticipantRecord, code: string): Promise<void> {
  const { firstName, email } = tx.loaders.participants.contact(participant);
  if (!firstName || !email)
    throw invalidInput(
      'INVALID',
      'delivery',
      "An invitation by e-mail needs the participant's first name and e-mail address.",
    );
  await sendMail(tx, {
    to: email,
    subject: 'Your access code',
    paragraphs: [
      `Hello ${firstName},`,
      'Your study team has given you access to your forms. Your access code is:',
      code,
      'Keep it to yourself: it also signs for you.',
    ],
  });
}

/** `reset` revokes earlier codes and sessions. `resend` keeps them, because the first message may still arrive. */
const buildInvitationService =
  (step: 'invite' | 'resend' | 'reset') =>
  (caller: Caller, input: AccessCodeRequest): Promise<InvitationResult> =>
    transactWithLock(caller, 'Participant', input.participantId, async (tx, participant) => {
      tx.access.require('PARTICIPANT_INVITE', participant.resource);
      const status = await tx.loaders.participate.status(participant);
      const hasAccess = status !== null && status !== 'INACTIVE';
      if (hasAccess === (step === 'invite')) {
        throw invalidInput(
          'INVALID',
          'participantId',
          hasAccess ? 'The participant is invited already.' : 'Invite the participant first.',
        );
      }
      if (step === 'reset') await revokeAccess(tx, participant);

      const byMail = input.delivery !== 'IN_CLINIC';
      const pendingStatus = byMail ? 'INVITED' : 'CREATED';
      const reason = `A code was ${byMail ? 'sent by e-mail' : 'shown to staff'}${step === 'reset' ? ', and the earlier ones voided' : ''}.`;
      await setAccountStatus(
        tx,
        participant,
        status === 'ACTIVE' && step === 'resend' ? status : pendingStatus,
        reason,
      );
      const code = await issueAccessCode(tx, tx.runtime.keys, participant.id);
      if (byMail) await mailCode(tx, participant, code);
      return { type: 'Participant', id: participant.id, accessCode: byMail ? null : code };
    });

export const inviteParticipant = buildInvitationService('invite');
export const resendAccessCode = buildInvitationService('resend');
export const resetAccessCode = buildInvitationService('reset');

/**
 * Revokes a participant's access. No status blocks this, so it also works in a frozen study or for a removed
 * participant.
 */
export function endParticipantAccess(
  caller: Caller,
  input: { participantId: string },
): Promise<ParticipantRecord> {
  return transactWithLock(caller, 'Participant', input.participantId, async (tx, participant) => {
    tx.access.require('PARTICIPANT_INVITE', { ...participant.resource, conditions: [] });
    if ((await tx.loaders.participate.status(participant)) === null)
      throw invalidInput('INVALID', 'participantId', 'The participant was never invited.');
    await revokeAccess(tx, participant);
    await setAccountStatus(tx, participant, 'INACTIVE', 'Access was ended.');
    return participant;
  });
}
