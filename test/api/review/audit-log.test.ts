import { describe, expect, onTestFinished, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { trialForFile, trialWithMatrix } from '../../support/trial.js';

const trial = await trialForFile();
const [crc, pharmacist, manager] = ['site-crc', 'pharmacist', 'study-data-manager'].map((name) =>
  trial.as(name),
);
const { siteIds, visit, signing } = await casebookMaker(trial);
const listEntries = async (client, args, selection) =>
  (
    await client.environment(
      `auditEntries(${args}) { totalCount pageInfo { endCursor } nodes { ${selection} } }`,
    )
  ).auditEntries;
const latestEntries = async (client, id, count, selection) =>
  (
    await listEntries(
      client,
      `first: ${count} orderBy: NEWEST_FIRST filter: { participantId: "${id}" }`,
      selection,
    )
  ).nodes.reverse();

test('readers with the same rights get one order, whatever the page size', async () => {
  const filter = `filter: { siteIds: ["${siteIds[0]}"] }`;
  const keys = 'participant { label } at change form { id }';
  const whole = (await listEntries(trial.as('site-investigator'), `first: 300 ${filter}`, keys)).nodes;
  const paged = [];
  for (let after = null; paged.length < 300;) {
    const page = await listEntries(crc, `first: 30 after: ${JSON.stringify(after)}`, keys);
    paged.push(...page.nodes);
    after = page.pageInfo.endCursor;
  }
  expect(paged).toEqual(whole);
  const chain = await trial.sql(
    `SELECT type FROM audit_entries JOIN participants p ON p.id = participant_id WHERE p.label = $1 AND type <> 'RESTRICTED_SAVE' ORDER BY sequence`,
    [whole[0].participant.label],
  );
  expect(whole.slice(0, 20).map(({ change }) => change)).toEqual(chain.slice(0, 20).map(({ type }) => type));
});

describe('a withheld item', () => {
  test('is listed without its name or values, and a reason shared with it is withheld too', async () => {
    const participant = await crc.participant('101-005');
    await pharmacist.must('formSave', {
      formId: participant.form('DOSING').id,
      values: values({ KIT: 'K-9', ARM: 'PLACEBO' }),
      reasonForChange: 'It was a placebo kit',
    });
    const read = (client) =>
      latestEntries(
        client,
        participant.id,
        2,
        'actor { name } field newValue reason withheld reasonWithheld',
      );
    const by = { actor: { name: 'pharmacist' } };
    expect(await read(manager)).toEqual([
      { ...by, field: 'KIT', newValue: 'K-9', reason: null, withheld: false, reasonWithheld: true },
      { ...by, field: null, newValue: null, reason: null, withheld: true, reasonWithheld: true },
    ]);
    expect((await read(pharmacist))[1]).toMatchObject({
      field: 'ARM',
      newValue: 'PLACEBO',
      reason: 'It was a placebo kit',
    });
    expect((await manager.node(participant.form('DOSING').id, 'notes { text }')).notes).toEqual([]);
  });

  test('cannot be counted through a filter, nor can the queries on it', async () => {
    const participant = await crc.participant('101-006');
    await pharmacist.must('dataQueryOpen', {
      formId: participant.form('DOSING').id,
      itemOid: 'ARM',
      text: 'Sure?',
    });
    for (const filter of [
      'itemOid: "ARM"',
      `participantId: "${participant.id}" changes: [DATA_QUERY_STATUS]`,
    ]) {
      expect((await listEntries(manager, `filter: { ${filter} }`, 'at')).totalCount).toBe(0);
      expect((await listEntries(pharmacist, `filter: { ${filter} }`, 'at')).totalCount).toBeGreaterThan(0);
    }
  });

  test('leaves no gap in any numbering when it is queried', async () => {
    const { __type } = await manager.query('{ __type(name: "AuditEntry") { fields { name } } }');
    expect(__type.fields).not.toContainEqual({ name: 'sequence' });

    const { pageInfo, edges } = (
      await manager.environment('auditEntries(first: 1) { pageInfo { endCursor } edges { cursor } }')
    ).auditEntries;
    expect(edges).toEqual([{ cursor: pageInfo.endCursor }]);
    expect(Buffer.from(pageInfo.endCursor, 'base64url').toString()).not.toContain('participant:');

    const keys = ['auditEntries OLDEST_FIRST', new Date(0), 'participant:', '1'];
    const forgedCursor = Buffer.from(JSON.stringify(keys)).toString('base64url');
    await expect(listEntries(manager, `after: "${forgedCursor}"`, 'at')).rejects.toThrow('is not a cursor');
  });
});

test('the log moves with a participant', async () => {
  const { participantId } = await visit('started');
  await manager.must('participantReassign', { participantId, siteId: siteIds[1], reason: 'Moved' });
  expect(await latestEntries(crc, participantId, 1, 'at')).toEqual([]);
  expect(await latestEntries(trial.as('other-site-crc'), participantId, 1, 'oldValue newValue')).toEqual([
    { oldValue: 'another site', newValue: 'Hillside Hospital' },
  ]);
});

describe('asOf', () => {
  const EVENTS =
    'events { status signed signatures { status } allowedActions forms { oid status allowedActions items { oid row value withheld } } }';
  const eventsAsOf = async (client, id, moment) =>
    (
      await client.request(
        `{ node(id: "${id}") { ... on Participant { casebook(asOf: "${moment}") { ${EVENTS} } } } }`,
      )
    ).data.node.casebook.events;

  test('returns the read-only casebook as of each entry, also alongside the current one', async () => {
    const { participantId, eventId, formId } = await visit();
    await trial.as('site-investigator').must('eventSign', await signing(eventId));
    await crc.must('formSave', { formId, values: values({ SYSBP: '130' }), reasonForChange: 'Misread' });
    const entries = await latestEntries(manager, participantId, 100, 'at change');
    const after = (change) =>
      eventsAsOf(crc, participantId, entries.find((entry) => entry.change === change).at);
    const summary = ([event]) =>
      event && [event.status, event.signed, event.signatures.length, valueOf(event.forms[0], 'SYSBP')];

    expect(await after('PARTICIPANT_ADDED')).toEqual([]);
    expect(summary(await after('EVENT_ADDED'))).toEqual(['SCHEDULED', false, 0, null]);
    expect(summary(await after('ITEM_VALUE'))).toEqual(['DATA_ENTRY_STARTED', false, 0, '120']);
    const signed = await after('SIGNATURE');
    expect(summary(signed)).toEqual(['COMPLETED', true, 1, '120']);
    expect(signed[0].forms[0].allowedActions).toEqual(['FORM_READ', 'QUERY_VIEW_IN_RECORD', 'QUERY_VIEW']);

    const { then, now } = await crc.node(
      participantId,
      `then: casebook(asOf: "${entries.at(-3).at.replace(/^\d+/, '2000')}") { ${EVENTS} } now: casebook { ${EVENTS} }`,
    );
    expect([then.events, summary(now.events)]).toEqual([[], ['COMPLETED', false, 1, '130']]);
  });

  test('withholds what the reader may not read today', async () => {
    const { id } = await crc.participant('101-007');
    const forms = (await eventsAsOf(manager, id, '2999-01-01T00:00:00Z'))[1].forms;
    expect(forms.map(({ items }) => items?.filter(({ withheld }) => withheld).map(({ oid }) => oid))).toEqual(
      [['ARM'], undefined, ['ADDRESS', 'KIN_PHONE']],
    );
  });
});

test("a small site's log has all its participants' entries, and an Admin's has all that the matrix adds", async () => {
  const { matrix } = trial.runtime;
  const forAdmins = (action) => {
    const row = matrix.rows[action];
    return [action, { ...row, cells: { ...row.cells, admin: row.cells['site-crc'] } }];
  };
  const rows = { ...matrix.rows, ...Object.fromEntries(['AUDIT_VIEW', 'PARTICIPANT_VIEW'].map(forAdmins)) };
  const viewer = (await trialWithMatrix(trial, { ...matrix, rows })).as('site-viewer');
  const count = async (filter) =>
    (await viewer.environment(`auditEntries(filter: ${filter}) { totalCount }`)).auditEntries.totalCount;
  async function expectEntriesOfAllListed() {
    const { participants } = await viewer.environment('participants(first: 1000) { nodes { id } }');
    let sum = 0;
    for (const { id } of participants.nodes) sum += await count(`{ participantId: "${id}" }`);
    expect(await count('{}')).toBe(sum);
    return sum;
  }
  const atSite = await expectEntriesOfAllListed();
  await trial.sql(`UPDATE users SET admin = TRUE WHERE username = 'site-viewer'`);
  onTestFinished(() => trial.sql(`UPDATE users SET admin = FALSE WHERE username = 'site-viewer'`));
  expect(await expectEntriesOfAllListed()).toBeGreaterThan(atSite);
});
