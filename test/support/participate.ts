import { Client } from './client.js';

/** A participant's own client, with their `accessCode`. The CRC of the first site invites them in the clinic. */
export async function signedInParticipant(trial, participantId) {
  const invitation = { participantId, delivery: 'IN_CLINIC' };
  const { accessCode } = await trial.as('site-crc').must('participantInvite', invitation, 'accessCode');
  const { token } = await trial.anonymous.must('participateLogin', { accessCode }, 'token');
  return Object.assign(new Client(trial.url, token), { accessCode });
}
