import { describe, expect, test } from 'vitest';
import { expectNoChanges, expectForbidden, expectUserError, lastAudit } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');
const [ownSite, otherSite] = (await manager.environment('sites { id }')).sites.map(({ id }) => id);

describe('enrolling', () => {
  test("keeps the user's text as text", async () => {
    const label = `'; DROP TABLE é <b>`;
    const { participant } = await crc.must(
      'participantAdd',
      { siteId: ownSite, label: ` ${label} ` },
      'participant { id label site { id } }',
    );
    expect(participant).toMatchObject({ label, site: { id: ownSite } });
    expect(await lastAudit(trial, participant.id)).toEqual([`site-crc PARTICIPANT_ADDED >${label}`]);
  });

  test.each([null, ' ', 'x'.repeat(31), 'two\nlines', 'nul\0', '101-\u200B001'])(
    'refuses the ID %j',
    (label) =>
      expectUserError(trial, 'site-crc', 'participantAdd', { siteId: ownSite, label }, 'INVALID', 'label'),
  );

  test('gives the same error for a duplicate, whichever site has it', async () => {
    const [own, other] = await Promise.all(
      ['101-001', '102-001'].map((label) => crc.mutate('participantAdd', { siteId: ownSite, label })),
    );
    expect(own.userErrors[0]).toMatchObject({ code: 'DUPLICATE', field: ['input', 'label'] });
    expect(other).toEqual(own);
  });

  test('lets one of several simultaneous enrolments have an ID', async () => {
    const results = await Promise.all(
      Array.from({ length: 6 }, () => crc.mutate('participantAdd', { siteId: ownSite, label: 'race' })),
    );
    expect(results.map(({ userErrors }) => userErrors[0]?.code ?? 'ok').sort()).toEqual([
      ...Array(5).fill('DUPLICATE'),
      'ok',
    ]);
  });

  test('needs the action at the target site', () =>
    expectForbidden(
      trial,
      'two-sites',
      'participantAdd',
      { siteId: otherSite, label: 'x' },
      'PARTICIPANT_ADD',
    ));
});

describe('contact details', () => {
  test('a field that is left out stays, and null clears', async () => {
    const { id: participantId } = await crc.participant('101-001');
    const { participant } = await crc.must(
      'participantContactUpdate',
      { participantId, firstName: 'Ωmega', mobile: null },
      'participant { contact { firstName lastName mobile } }',
    );
    expect(participant.contact).toEqual({ firstName: 'Ωmega', lastName: 'Sample', mobile: null });
    expect(await lastAudit(trial, participantId, 2)).toEqual(
      ['firstName', 'mobile'].map((field) => `site-crc PARTICIPANT_CONTACT ${field} sealed`),
    );
  });

  test.each([
    ['email', 'nobody'],
    ['email', 'a@example.org\nBcc: b@example.org'],
    ['mobile', 'call me'],
  ])('a bad %s saves nothing', async (field, text) => {
    const input = {
      participantId: (await crc.participant('101-001')).id,
      lastName: 'Changed',
      [field]: text,
    };
    await expectUserError(trial, 'site-crc', 'participantContactUpdate', input, 'INVALID', field);
  });

  test("one participant's encrypted details cannot be decrypted as another's", async () => {
    await trial.sql(
      `UPDATE participants SET sealed_contact = (SELECT sealed_contact FROM participants WHERE label = '102-001') WHERE label = '101-019'`,
    );
    const { id } = await crc.participant('101-019');
    const { data, errors } = await crc.request(
      `{ node(id: "${id}") { ... on Participant { contact { firstName } } } }`,
    );
    expect(data.node.contact).toBeNull();
    expect(errors[0].extensions.code).toBe('INTERNAL_SERVER_ERROR');
  });
});

describe('reassigning', () => {
  test('moves all access at once', async () => {
    const before = await crc.participant('101-002');
    await manager.must('participantReassign', {
      participantId: before.id,
      siteId: otherSite,
      reason: 'Moved house',
    });
    for (const id of [before.id, before.events[0].id, before.form('VITALS').id]) {
      expect(await crc.node(id, 'id')).toBeNull();
      expect(await trial.as('other-site-crc').node(id, 'id')).toEqual({ id });
    }
    const queries = (client) => client.environment('dataQueries { totalCount }');
    expect(
      [await queries(crc), await queries(trial.as('other-site-crc'))].map(
        ({ dataQueries }) => dataQueries.totalCount,
      ),
    ).toEqual([3, 5]);
    expect((await lastAudit(trial, before.id))[0]).toMatch(
      /^study-data-manager PARTICIPANT_SITE \S+>\S+ \(Moved house\)$/,
    );
  });

  test('needs a reason and another site', async () => {
    const input = {
      participantId: (await crc.participant('101-003')).id,
      siteId: otherSite,
      reason: 'Moved',
    };
    await expectUserError(
      trial,
      'study-data-manager',
      'participantReassign',
      { ...input, reason: ' ' },
      'REASON_REQUIRED',
      'reason',
    );
    await expectUserError(
      trial,
      'study-data-manager',
      'participantReassign',
      { ...input, siteId: ownSite },
      'INVALID',
      'siteId',
    );
  });

  test('by a site user needs the action at both sites', async () => {
    const input = {
      participantId: (await crc.participant('101-003')).id,
      siteId: otherSite,
      reason: 'Moved',
    };
    const { error } = await expectNoChanges(trial, () =>
      trial.as('site-data-manager').mutate('participantReassign', input),
    );
    expect(error.code).toBe('NOT_FOUND');
    await trial.sql(
      `INSERT INTO role_assignments (id, user_id, environment_id, role_id, site_id)
       SELECT gen_random_uuid(), u.id, s.environment_id, r.id, s.id
       FROM users u, roles r, sites s WHERE u.username = 'site-data-manager' AND r.name = 'site-viewer' AND s.oid = '102'`,
    );
    await expectForbidden(trial, 'site-data-manager', 'participantReassign', input, 'PARTICIPANT_REASSIGN');
  });
});

describe('changing the ID', () => {
  test('is audited, and refuses one that is taken', async () => {
    const { id: participantId } = await crc.participant('101-004');
    await expectUserError(
      trial,
      'site-crc',
      'participantLabelUpdate',
      { participantId, label: '103-001' },
      'DUPLICATE',
      'label',
    );
    await crc.must('participantLabelUpdate', { participantId, label: '101-404', reason: 'Typo' });
    expect(await lastAudit(trial, participantId)).toEqual([
      'site-crc PARTICIPANT_LABEL 101-004>101-404 (Typo)',
    ]);
  });
});

describe('the list', () => {
  const labels = async (args) =>
    (await manager.environment(`participants(${args}) { nodes { label } }`)).participants.nodes.map(
      ({ label }) => label,
    );

  test('searches IDs as plain text, within the scope only', async () => {
    expect(await labels('filter: { search: "3-02" }')).toEqual(['103-020']);
    expect(await labels('filter: { search: "table É" }')).toHaveLength(1);
    expect(await labels('filter: { search: "%" }')).toEqual([]);
    const { participants } = await crc.environment(
      `participants(filter: { search: "103-", siteIds: ["${otherSite}", "x"] }) { totalCount }`,
    );
    expect(participants.totalCount).toBe(0);
    await expect(labels('filter: { search: "\\u0000" }')).rejects.toThrow('BAD_USER_INPUT');
  });

  test('sorts both ways, and a cursor belongs to its order', async () => {
    const third = 'filter: { search: "103-" }';
    expect(await labels(`${third} first: 2 orderBy: LABEL_DESC`)).toEqual(['103-020', '103-019']);
    const { endCursor } = (
      await manager.environment(
        `participants(${third} first: 2 orderBy: ENROLLED_AT_DESC) { pageInfo { endCursor } }`,
      )
    ).participants.pageInfo;
    expect(await labels(`${third} first: 1 orderBy: ENROLLED_AT_DESC after: "${endCursor}"`)).toEqual([
      '103-018',
    ]);
    await expect(labels(`after: "${endCursor}"`)).rejects.toThrow('BAD_USER_INPUT');
  });

  test('is the participant matrix, where a repeating event shows its least complete occurrence', async () => {
    const { id: participantId } = await manager.participant('103-005');
    const definitionId = (await manager.environment('eventDefinitions { id }')).eventDefinitions[2].id;
    await manager.must('eventSchedule', { participantId, definitionId, startDate: '2026-09-01' });
    const { eventSummaries } = await manager.node(
      participantId,
      'eventSummaries { definition { oid } status count }',
    );
    expect(
      eventSummaries.map(({ definition, status, count }) => `${definition.oid} ${status} ${count}`),
    ).toEqual([
      'SCREENING COMPLETED 1',
      'BASELINE COMPLETED 1',
      'FOLLOW_UP SCHEDULED 3',
      'ADVERSE_EVENTS NOT_SCHEDULED 0',
    ]);
    const withStatus = (status) =>
      labels(
        `filter: { search: "103-00", event: { definitionId: "${definitionId}", statuses: [${status}] } }`,
      );
    expect(await withStatus('SCHEDULED')).toEqual(['103-005']);
    expect(await withStatus('NOT_SCHEDULED')).toEqual(['103-003', '103-006', '103-009']);
  });
});
