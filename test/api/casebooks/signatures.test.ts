import { describe, expect, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { expectUserError } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const [crc, investigator, manager] = ['site-crc', 'site-investigator', 'study-data-manager'].map((name) =>
  trial.as(name),
);
const { siteIds, definitions, visit, signing } = await casebookMaker(trial);
const reason = 'For the test';
const edit = ({ formId }, SYSBP = '121') => ({ formId, values: values({ SYSBP }), reasonForChange: reason });
const statusesOf = async (id) =>
  (await manager.node(id, 'signatures { status }')).signatures.map(({ status }) => status);

async function signedVisit() {
  const ids = await visit();
  await investigator.must('participantSign', await signing(ids.participantId));
  return ids;
}

describe('signing', () => {
  test('records every signature with signer, time and meaning, also on what is signed already', async () => {
    const { eventId } = await visit();
    await investigator.must('eventSign', await signing(eventId));
    const second = { ...(await signing(eventId, 'study-data-specialist')), meaning: 'REVIEW' };
    const { event } = await trial
      .as('study-data-specialist')
      .must(
        'eventSign',
        second,
        'event { signed participant { status } signatures { signerName signedAt meaning attestation status } }',
      );
    const signature = {
      signedAt: expect.stringMatching(/^20.*Z$/),
      attestation: expect.stringContaining('binding'),
      status: 'VALID',
    };
    expect(event).toEqual({
      signed: true,
      participant: { status: 'AVAILABLE' },
      signatures: [
        { ...signature, signerName: 'site-investigator', meaning: 'APPROVAL' },
        { ...signature, signerName: 'study-data-specialist', meaning: 'REVIEW' },
      ],
    });
  });

  test.each([
    [{ password: 'wrong' }, 'BAD_CREDENTIALS', 'password'],
    [{ username: 'study-data-specialist' }, 'BAD_CREDENTIALS', 'username'],
    [{ expectedVersion: 0 }, 'VERSION_CONFLICT', 'expectedVersion'],
  ])('with %j signs nothing', async (change, code, field) => {
    const { eventId, participantId } = await visit();
    await expectUserError(
      trial,
      'site-investigator',
      'eventSign',
      { ...(await signing(eventId)), ...change },
      code,
      field,
    );
    await expectUserError(
      trial,
      'site-investigator',
      'participantSign',
      { ...(await signing(participantId)), ...change },
      code,
      field,
    );
  });

  test('counts wrong passwords towards the lock-out', async () => {
    const input = await signing((await visit()).eventId, 'coder');
    for (let count = 0; count < 10; count++)
      await trial.as('coder').mutate('eventSign', { ...input, password: 'guess' });
    expect((await trial.as('coder').mutate('eventSign', input)).userErrors[0].message).toContain('locked');
  });

  test('needs a final status and no unfinished form', async () => {
    const screening = (await crc.participant('101-001')).event('SCREENING');
    const [eventId, vitals, history] = [screening.id, ...screening.forms.map(({ id }) => id)];
    const expectUnsignable = async (message) =>
      expectUserError(
        trial,
        'site-investigator',
        'eventSign',
        await signing(eventId),
        'INVALID',
        'eventId',
        message,
      );
    await expectUnsignable('it is not completed');
    await crc.must('formComplete', { formId: vitals });
    await crc.must('eventStatusChange', { eventId, status: 'COMPLETED' });
    await expectUnsignable('Demographics and history is not complete');
    await crc.must('formClear', { formId: history });
    await crc.must('eventStatusChange', { eventId, status: 'COMPLETED' });
    await expectUnsignable('Demographics and history is not complete');
    await crc.must('formRemove', { formId: history, reason });
    await investigator.must('eventSign', await signing(eventId));
  });

  test('is open to a participant for whom nothing was scheduled', async () => {
    const added = await crc.must(
      'participantAdd',
      { siteId: siteIds[0], label: 'Unscreened' },
      'participant { id }',
    );
    await investigator.must('participantSign', await signing(added.participant.id));
    expect(await statusesOf(added.participant.id)).toEqual(['VALID']);
  });

  test('covers only what the signer could read, yet a withheld change clears it', async () => {
    const participant = await crc.participant('101-006');
    const eventId = participant.event('BASELINE').id;
    await investigator.must('eventSign', await signing(eventId));
    const covered = async (client) =>
      (await client.node(eventId, 'signatures { forms { itemOids } }')).signatures[0].forms
        .flatMap(({ itemOids }) => itemOids)
        .sort();
    expect(await covered(trial.as('pharmacist'))).toEqual([
      'ADDRESS',
      'DOSED',
      'KIN_PHONE',
      'KIT',
      'MAY_CALL',
    ]);
    expect(await covered(manager)).toEqual(['DOSED', 'KIT', 'MAY_CALL']);
    await trial.as('pharmacist').must('formSave', {
      formId: participant.form('DOSING').id,
      values: values({ ARM: null }),
      reasonForChange: reason,
    });
    expect(await statusesOf(eventId)).toEqual(['SUPERSEDED']);
  });
});

describe('a signed casebook', () => {
  const CLEARED = ['SUPERSEDED'];
  const KEPT = ['VALID'];
  test.each([
    ['formSave', edit, CLEARED, CLEARED],
    ['formClear', ({ formId }) => ({ formId, reasonForChange: reason }), CLEARED, CLEARED],
    ['formReopen', ({ formId }) => ({ formId, reasonForChange: reason }), CLEARED, CLEARED],
    ['formRemove', ({ formId }) => ({ formId, reason }), CLEARED, CLEARED],
    ['eventRemove', ({ eventId }) => ({ eventId, reason }), CLEARED, CLEARED],
    [
      'eventDatesUpdate',
      ({ eventId }) => ({ eventId, startDate: '2026-06-02', reasonForChange: reason }),
      CLEARED,
      CLEARED,
    ],
    [
      'eventStatusChange',
      ({ eventId }) => ({ eventId, status: 'DATA_ENTRY_STARTED', reason }),
      CLEARED,
      CLEARED,
    ],
    [
      'eventSchedule',
      ({ participantId }) => ({ participantId, definitionId: definitions.BASELINE, startDate: '2026-07-01' }),
      KEPT,
      CLEARED,
    ],
    ['participantRemove', ({ participantId }) => ({ participantId, reason }), KEPT, CLEARED],
    ['formSave', (ids) => edit(ids, '120'), KEPT, KEPT],
    ['eventLock', ({ eventId }) => ({ eventId }), KEPT, KEPT],
    ['formsVerify', ({ formId }) => ({ forms: [{ formId }] }), KEPT, KEPT],
    ['dataQueryOpen', ({ formId }) => ({ formId, text: 'Why?' }), KEPT, KEPT],
    [
      'participantReassign',
      ({ participantId }) => ({ participantId, siteId: siteIds[1], reason }),
      KEPT,
      KEPT,
    ],
  ])('after %s (case %#) has the right signatures left', async (name, inputFor, onEvent, onParticipant) => {
    const ids = await signedVisit();
    await manager.must(name, inputFor(ids));
    expect([await statusesOf(ids.eventId), await statusesOf(ids.participantId)]).toEqual([
      onEvent,
      onParticipant,
    ]);
    const { signed, participant } = await manager.node(ids.eventId, 'signed participant { status }');
    expect([signed, participant.status === 'SIGNED']).toEqual([onEvent === KEPT, onParticipant === KEPT]);
  });

  test.each([
    `UPDATE forms SET item_values = item_values || '{"1:SYSBP": "999"}' WHERE event_id = 'EVENT'`,
    `UPDATE events SET start_date = '2020-01-01' WHERE id = 'EVENT'`,
    `SET LOCAL session_replication_role = replica; UPDATE signatures SET signer_name = 'another' WHERE event_id = 'EVENT'`,
  ])('shows a broken signature after: %s', async (statement) => {
    const { eventId } = await signedVisit();
    await trial.sql(statement.replace('EVENT', eventId.split('_')[1]));
    expect(await statusesOf(eventId)).toEqual(['BROKEN']);
  });
});

describe('an edit that races', () => {
  const ROUNDS = 8;
  const pause = (round) => new Promise((resume) => setTimeout(resume, round * 12));
  const changes = async (participantId) =>
    (
      await manager.environment(
        `auditEntries(first: 1000, filter: { participantId: "${participantId}" }) { nodes { change newValue } }`,
      )
    ).auditEntries.nodes;

  test('a signature is never lost, and never leaves a signature on what the signer did not see', async () => {
    for (let round = 0; round < ROUNDS; round++) {
      const ids = await visit();
      const input = await signing(ids.participantId);
      const [{ userErrors }] = await Promise.all([
        investigator.mutate('participantSign', input),
        pause(round).then(() => crc.must('formSave', edit(ids))),
      ]);
      const after = await manager.casebook(ids.participantId);
      expect([valueOf(after.form('VITALS'), 'SYSBP'), after.status, after.events[0].signed]).toEqual([
        '121',
        'AVAILABLE',
        false,
      ]);
      expect([userErrors[0]?.code, ...(await statusesOf(ids.participantId))]).toBeOneOf([
        ['VERSION_CONFLICT'],
        [undefined, 'SUPERSEDED'],
      ]);
    }
  });

  test.each([
    ['eventLock', 'EVENT_LOCKED', ({ eventId }) => ({ eventId })],
    [
      'participantReassign',
      'PARTICIPANT_SITE',
      ({ participantId }) => ({ participantId, siteId: siteIds[1], reason }),
    ],
  ])('%s is either stored before it, or refused', async (name, change, inputFor) => {
    for (let round = 0; round < ROUNDS; round++) {
      const ids = await visit();
      const [saved] = await Promise.all([
        crc.mutate('formSave', edit(ids)),
        pause(round / 4).then(() => manager.must(name, inputFor(ids))),
      ]);
      const trail = await changes(ids.participantId);
      expect(trail.at(-1).change).toBe(change);
      expect(trail.some(({ newValue }) => newValue === '121')).toBe(!saved.error);
      expect(valueOf((await manager.casebook(ids.participantId)).form('VITALS'), 'SYSBP')).toBe(
        saved.error ? '120' : '121',
      );
    }
  });
});
