import { invalidInput } from '../../errors.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { updateAudited } from '../core/changes.js';
import { requiredReason } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { incrementParticipantCount } from '../core/study-store.js';
import { guardReassignment } from '../sealing/grants.js';

export function reassignParticipant(
  caller: Caller,
  input: { participantId: string; siteId: string; reason: string },
): Promise<ParticipantRecord> {
  return transactWithLock(caller, 'Participant', input.participantId, async (tx, participant) => {
    const site = await tx.loaders.require('Site', input.siteId);
    tx.access.require('PARTICIPANT_REASSIGN', participant.resource);
    tx.access.require('PARTICIPANT_REASSIGN', site.resource);
    if (site.environmentId !== participant.environmentId) {
      throw invalidInput('INVALID', 'siteId', 'The site belongs to another study or environment.');
    }
    await guardReassignment(tx, site.environmentId, { from: participant.siteId, to: site.id });
    const reason = requiredReason('reason', input.reason, 'Reassigning a participant');
    if (!(await updateAudited(tx, participant, { siteId: site.id }, { reason }))) {
      throw invalidInput('INVALID', 'siteId', 'The participant is at this site already.');
    }
    incrementParticipantCount(tx, site.id);
    return participant;
  });
}
