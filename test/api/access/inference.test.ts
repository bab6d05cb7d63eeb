// Each test plays two histories that differ only in hidden values, and checks one way in which a blinded user might
// tell them apart.
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { restore, THIRD_RELEASE, THIRD_RELEASE_BACKUP } from '../../support/backups.js';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { createDatabase } from '../../support/databases.js';
import { crossFormPath, group, item } from '../../support/forms.js';
import { columns, runImport } from '../../support/imports.js';
import { republish } from '../../support/republish.js';
import { startTrial, trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const [pharmacist, viewer, monitor, crc, investigator] = [
  'pharmacist',
  'site-viewer',
  'site-monitor',
  'site-crc',
  'site-investigator',
].map(trial.as);
const { environmentId, siteIds, definitions, signing } = await casebookMaker(trial);

const blinded = { tags: ['unblinded'] };
await republish(trial, environmentId, ({ forms }) => {
  const groupsOf = (formOid) => forms.find(({ oid }) => oid === formOid).versions[0].groups;
  groupsOf('DOSING')[0].items.push(
    item('DOSE', 'INTEGER', { relevant: "${ARM} = 'ACTIVE'" }),
    item('DRAW', 'TEXT', { calculation: 'concat(${ARM}, uuid())' }),
  );
  groupsOf('DOSING').push(
    group(
      'VIALS',
      [
        item('RETURNED', 'TEXT', { verification: 'REQUIRED' }),
        item('VOLUME', 'INTEGER', blinded),
        item('DOUBLED', 'INTEGER', { calculation: '${VOLUME} * 2' }),
      ],
      { repeating: true },
    ),
  );
  groupsOf('FOLLOW_UP_CONTACT')[0].items.push(
    item('DOSE_COPY', 'INTEGER', { calculation: crossFormPath('DOSING', 'DOSE') }),
  );
});

const ENTRIES = `totalCount nodes { change field row oldValue newValue reason withheld reasonWithheld actor { name } }`;
async function auditTrail(client, participantId, filter = '') {
  const { auditEntries } = await client.environment(
    `auditEntries(first: 1000, filter: { participantId: "${participantId}" ${filter} }) { ${ENTRIES} }`,
  );
  // The first entry has the participant's own ID.
  return {
    ...auditEntries,
    nodes: auditEntries.nodes.filter(({ change }) => change !== 'PARTICIPANT_ADDED'),
  };
}

let serial = 0;
async function newCasebook() {
  const label = `TWIN-${++serial}`;
  const { participant } = await crc.must(
    'participantAdd',
    { siteId: siteIds[0], label },
    'participant { id }',
  );
  const participantId = participant.id;
  await crc.must('eventSchedule', {
    participantId,
    definitionId: definitions.BASELINE,
    startDate: '2026-06-01',
  });
  const casebook = await crc.casebook(participantId);
  const [formId, contactFormId] = ['DOSING', 'FOLLOW_UP_CONTACT'].map((oid) => casebook.form(oid).id);
  await crc.must('formSave', {
    formId: contactFormId,
    values: values({ MAY_CALL: 'true' }),
  });
  const save = (given, more = {}) => pharmacist.must('formSave', { formId, values: given, ...more });
  return { label, participantId, eventId: casebook.event('BASELINE').id, formId, contactFormId, save };
}

async function seenByMonitor({ participantId }) {
  const { version, casebook } = await monitor.node(
    participantId,
    'version casebook { events { version status signed forms { oid version status } } }',
  );
  return { version, casebook, trail: await auditTrail(monitor, participantId) };
}

/** Plays one history for each set of arguments, and expects a blinded monitor to see the same in both. */
async function expectTwins(first, second, play) {
  const twins = [await newCasebook(), await newCasebook()];
  await play(twins[0], first);
  await play(twins[1], second);
  expect(await seenByMonitor(twins[1])).toEqual(await seenByMonitor(twins[0]));
  return twins;
}

describe('a blinded reader cannot tell', () => {
  test('how many hidden items a save answered, and a holder of the tag sees each', async () => {
    const [active] = await expectTwins({ ARM: 'ACTIVE', DOSE: '10' }, { ARM: 'PLACEBO' }, ({ save }, given) =>
      save(values({ KIT: 'K1', ...given })),
    );
    const ofDosing = `formId: "${active.formId}" changes: [ITEM_VALUE]`;
    expect(await auditTrail(viewer, active.participantId, ofDosing)).toMatchObject({
      totalCount: 2,
      nodes: [
        { field: 'KIT', withheld: false },
        { change: 'ITEM_VALUE', field: null, withheld: true, actor: { name: 'pharmacist' } },
      ],
    });
    const { nodes } = await auditTrail(pharmacist, active.participantId, ofDosing);
    expect(nodes.map(({ field }) => field)).toEqual(['KIT', 'ARM', 'DOSE', 'DRAW']);
  });

  test('whether a save answered any hidden item', () =>
    expectTwins({ ARM: 'ACTIVE' }, {}, ({ save }, given) => save(values(given))));

  test('how many hidden rows a repeat has', () =>
    expectTwins([1], [1, 2, 3], ({ save }, rows) =>
      save(rows.flatMap((row) => values({ VOLUME: '5' }, row))),
    ));

  test('whether a correction changed the arm, from its reason, the verification or the signature', () =>
    expectTwins('ACTIVE', 'PLACEBO', async ({ save, formId, contactFormId, eventId }, arm) => {
      await save(values({ DOSED: '2026-06-01', ARM: arm }));
      await crc.must('formComplete', { formId });
      await monitor.must('formsVerify', { forms: [{ formId }] });
      await crc.must('formComplete', { formId: contactFormId });
      await crc.must('eventStatusChange', { eventId, status: 'COMPLETED' });
      await investigator.must('eventSign', await signing(eventId));
      await save(values({ KIT: 'K2', ARM: 'ACTIVE' }), { reasonForChange: 'Checked against the list.' });
    }));

  test('whether an import changed the arm, or had a blank for it', async () => {
    const mapping = {
      participantColumn: 'id',
      eventOid: 'BASELINE',
      formOid: 'DOSING',
      columns: columns('ARM'),
    };
    const play = async ({ save, label }, cell) => {
      await save(values({ ARM: 'PLACEBO' }));
      const { log } = await runImport(
        pharmacist,
        'tableImport',
        environmentId,
        `id,ARM\n${label},${cell}\n`,
        { mapping },
      );
      expect(log).toEqual([cell === 'ACTIVE' ? '2 UPDATED' : '2 NO_CHANGE']);
    };
    await expectTwins('ACTIVE', 'PLACEBO', play);
    await expectTwins('ACTIVE', '', play);
  });

  test('how many hidden rows an import had, when some of them fail', async () => {
    const mapping = {
      participantColumn: 'id',
      eventOid: 'BASELINE',
      formOid: 'DOSING',
      rowColumn: 'row',
      columns: columns('VOLUME'),
    };
    const play = async ({ label }, { rows, log }) => {
      const table = ['id,row,VOLUME', ...rows.map((row) => `${label},${row}`)].join('\n');
      const input = { mapping, options: { mode: 'ROW_BY_ROW' } };
      expect((await runImport(pharmacist, 'tableImport', environmentId, table, input)).log).toEqual(log);
    };
    const allValid = { rows: ['1,5'], log: ['2 INSERTED'] };
    const withBadRowNumber = {
      rows: ['1,5', 'none,6', '2,7'],
      log: ['2 INSERTED', '3 FAILED invalidRepeatKey', '4 INSERTED'],
    };
    const withDuplicateRow = {
      rows: ['1,5', '1,6', '2,7'],
      log: ['2 INSERTED', '3 FAILED VOLUME duplicateRow', '4 INSERTED'],
    };
    await expectTwins(allValid, withBadRowNumber, play);
    const [, { formId }] = await expectTwins(allValid, withDuplicateRow, play);
    const form = await pharmacist.node(formId, 'items { oid row value }');
    expect([1, 2].map((row) => valueOf(form, 'VOLUME', row))).toEqual(['5', '7']);
  });

  test('how many entries are hidden, from the length of a cursor', async () => {
    const lastCursor = async (rows) => {
      const { save, participantId } = await newCasebook();
      await save(Array.from({ length: rows }, (_, index) => ({ oid: 'VOLUME', row: index + 1, value: '5' })));
      const { auditEntries } = await monitor.environment(
        `auditEntries(first: 1000, filter: { participantId: "${participantId}" }) { pageInfo { endCursor } }`,
      );
      return auditEntries.pageInfo.endCursor;
    };
    expect(await lastCursor(100)).toHaveLength((await lastCursor(1)).length);
  });

  test('whether a cleared form had a hidden answer', () =>
    expectTwins({ ARM: 'ACTIVE' }, {}, async ({ save, formId }, given) => {
      await save(values(given));
      await pharmacist.must('formClear', { formId, reasonForChange: 'Wrong participant.' });
    }));

  test('that a repeat has a hidden row, from a verification that it prevents', () =>
    expectTwins([], values({ VOLUME: '5' }, 2), async ({ save, formId }, hiddenRow) => {
      await save([...values({ DOSED: '2026-06-01', RETURNED: 'Yes' }), ...hiddenRow]);
      await crc.must('formComplete', { formId });
      const { forms } = await monitor.must(
        'formsVerify',
        { forms: [{ formId }] },
        'forms { verification { status } }',
      );
      expect(forms).toEqual([{ verification: { status: 'VERIFIED' } }]);
    }));

  test('which contact details changed', async () => {
    const [{ participantId }] = await expectTwins(
      { firstName: 'Ada', email: 'ada@example.org' },
      { firstName: null },
      ({ participantId }, contact) => crc.must('participantContactUpdate', { participantId, ...contact }),
    );
    expect((await auditTrail(monitor, participantId, 'changes: [PARTICIPANT_CONTACT]')).nodes).toMatchObject([
      { withheld: true, actor: { name: 'site-crc' } },
    ]);
  });

  test('the arms apart in a trail that release 0.2.0 wrote', async () => {
    const databaseUrl = await createDatabase(inject('postgresUrl'));
    await restore(databaseUrl, THIRD_RELEASE_BACKUP);
    const upgraded = await startTrial({ databaseUrl, worker: false });
    onTestFinished(() => upgraded.stop());
    const fieldsSeen = async (username, arm) => {
      const { nodes } = await auditTrail(
        upgraded.as(username),
        THIRD_RELEASE.dosing[arm].participantId,
        'changes: [ITEM_VALUE]',
      );
      return nodes.map(({ field }) => field);
    };
    expect(await fieldsSeen('site-viewer', 'ACTIVE')).toEqual(['KIT', 'KIT']);
    expect(await fieldsSeen('site-viewer', 'PLACEBO')).toEqual(['KIT', 'KIT']);
    expect(await fieldsSeen('pharmacist', 'ACTIVE')).toEqual(['KIT', 'ARM', 'DOSE', 'KIT']);
  });
});

test('a save that leaves the inputs of a hidden calculation as they are does not calculate it again', async () => {
  const { save, participantId } = await newCasebook();
  const draw = async () => valueOf((await pharmacist.casebook(participantId)).form('DOSING'), 'DRAW');
  await save(values({ ARM: 'ACTIVE' }));
  const first = await draw();
  expect(first).toMatch(/^ACTIVE./);
  await save(values({ KIT: 'K2', ARM: 'ACTIVE' }));
  expect(await draw()).toBe(first);
});
