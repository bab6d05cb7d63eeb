import { invalidInput, type InvalidInputError } from '../../errors.js';
import { countCodeAttempt, findAccessCodeOwner } from '../../identity/access-codes.js';
import { endParticipantSessions, startParticipantSession } from '../../identity/participant-sessions.js';
import { nodeId } from '../../loaders/core/ids.js';
import { forbidden } from '../../permissions/explain.js';
import { participantPrincipal } from '../../permissions/principal.js';
import { lockRecord } from '../core/locks.js';
import type { Caller, Runtime } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { setAccountStatus } from './invitations.js';

export const wrongCodeError = (): InvalidInputError =>
  invalidInput('BAD_CREDENTIALS', 'accessCode', 'The access code is wrong, or no longer valid.');

/** Signs a participant in with an access code, and returns the session token. */
export async function participantLogin(
  runtime: Runtime,
  { accessCode }: { accessCode: string },
): Promise<string> {
  const { db, keys } = runtime;
  await countCodeAttempt(db, keys, accessCode);
  const id = await findAccessCodeOwner(db, keys, accessCode);
  if (id === null) throw wrongCodeError();
  return transact({ runtime, principal: participantPrincipal(id) }, async (tx) => {
    const participant = await lockRecord(tx, 'Participant', nodeId({ type: 'Participant', id }));
    if (participant.removed || (await findAccessCodeOwner(tx, keys, accessCode)) !== id)
      throw wrongCodeError();
    if (!participant.modules.includes('PARTICIPATE')) throw forbidden('OWN_FORMS_READ', 'MODULE_OFF');
    await setAccountStatus(tx, participant, 'ACTIVE', 'The participant signed in.');
    return startParticipantSession(tx, id);
  });
}

export const participantLogout = ({ runtime, principal }: Caller): Promise<void> =>
  endParticipantSessions(runtime.db, String(principal.id));
