import { casebookMaker } from './casebooks.js';
import { Client } from './client.js';
import { demoDesigner, xlsForm } from './designer.js';

/** Has the first site's CRC invite a participant in the clinic. Returns the participant's client, with `accessCode`. */
export async function signedInParticipant(trial, participantId) {
  const invitation = { participantId, delivery: 'IN_CLINIC' };
  const { accessCode } = await trial.as('site-crc').must('participantInvite', invitation, 'accessCode');
  const { token } = await trial.anonymous.must('participateLogin', { accessCode }, 'token');
  return Object.assign(new Client(trial.url, token), { accessCode });
}

export const ownForms = async (client) =>
  (
    await client.query(
      '{ participate { forms { id name status version consentStatus items { oid row value withheld } } } }',
    )
  ).participate.forms;

const DIARY = [
  { oid: 'pain', dataType: 'INTEGER', constraint: '. <= 10', required: true },
  { oid: 'phone', contact: true },
  { oid: 'arm', tags: ['unblinded'] },
];

/**
 * Adds a Home visit with a consent, a diary and a staff form to the demo study. The result includes `demoDesigner`'s
 * helpers.
 */
export async function homeStudy(trial) {
  const crc = trial.as('site-crc');
  const designer = await demoDesigner(trial);
  const { edit, publish } = designer;
  await edit('designEventAdd', { name: 'Home', eventOid: 'HOME' });
  for (const [formOid, items, settings] of [
    ['ICF', [{ oid: 'agrees', dataType: 'BOOLEAN', required: true }], { consent: true }],
    ['DIARY', DIARY, { participantFacing: true }],
    ['STAFF', [{ oid: 'remark' }], {}],
  ]) {
    await edit('designFormAdd', { eventOid: 'HOME', formOid, name: formOid, ...settings });
    await edit('designVersionUpload', { formOid, xlsForm: await xlsForm(items) });
  }
  await publish();
  const { definitions, visit } = await casebookMaker(trial);

  /** Adds a participant with the Home visit, invites them in the clinic and signs them in. */
  async function enrolled() {
    const { participantId } = await visit('scheduled');
    const { event } = await crc.must(
      'eventSchedule',
      { participantId, definitionId: definitions.HOME, startDate: '2026-06-01' },
      'event { id forms { id } }',
    );
    const self = await signedInParticipant(trial, participantId);
    const { accessCode } = self;
    const { label } = await crc.node(participantId, 'label');
    const [consent, diary, staff] = event.forms.map(({ id }) => id);
    const signing = async () => ({
      formId: consent,
      expectedVersion: (await crc.node(consent, 'version')).version,
      versionOid: (await self.query('{ participate { forms { id versionOid } } }')).participate.forms.find(
        ({ id }) => id === consent,
      ).versionOid,
      participantLabel: label,
      accessCode,
      name: 'Ada Secretname',
    });
    return { participantId, eventId: event.id, consent, diary, staff, accessCode, self, signing };
  }

  return { ...designer, visit, enrolled };
}
