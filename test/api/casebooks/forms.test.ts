import { describe, expect, onTestFinished, test } from 'vitest';
import pg from 'pg';
import { nodeId } from '../../../src/loaders/core/ids.js';
import { lockRecord } from '../../../src/services/core/locks.js';
import { writeValues } from '../../../src/services/forms/write-values.js';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { expectNoChanges, expectForbidden, expectUserError, lastAudit } from '../../support/expectations.js';
import { holdTable } from '../../support/nodes.js';
import { insert, query, ruleFile } from '../../support/rules.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');
const FORM = 'form { status version items { oid row value } }';
const formOf = async (label, oid) => (await manager.participant(label)).form(oid);

test('values are stored in canonical form, versioned and audited', async () => {
  const participant = await crc.participant('101-001');
  const before = participant.form('VITALS');
  const input = {
    formId: before.id,
    expectedVersion: before.version,
    values: values({ SYSBP: '+0120', NOTES: null, DIABP: valueOf(before, 'DIABP') }),
  };
  const { form } = await crc.must('formSave', input, FORM);
  expect([valueOf(form, 'SYSBP'), valueOf(form, 'NOTES'), valueOf(form, 'WEIGHT')]).toEqual([
    '120',
    null,
    '61.7',
  ]);
  expect(form.version).toBe(before.version + 1);
  expect(await lastAudit(trial, participant.id, 2)).toEqual([
    'site-crc ITEM_VALUE SYSBP 149>120',
    'site-crc ITEM_VALUE NOTES Measured twice>',
  ]);
});

test("a save's payload equals a later read, even if the save triggered a rule", async () => {
  const selection = `status version allowedActions verification { status } items { value } event { status startDate
    version signed allowedActions participant { version status } }`;
  const { environmentId, visit, signing } = await casebookMaker(trial);
  async function expectCurrent(formId, SYSBP) {
    const input = { formId, values: values({ SYSBP }), reasonForChange: 'Misread' };
    const before = await manager.node(formId, selection);
    const { form } = await manager.must('formSave', input, `form { ${selection} }`);
    expect(form).not.toEqual(before);
    expect(form).toEqual(await manager.node(formId, selection));
    return form;
  }
  await expectCurrent((await visit('scheduled')).formId, '130');

  const { formId, eventId } = await visit();
  await trial.as('site-monitor').must('formsVerify', { forms: [{ formId }] });
  await trial.as('site-investigator').must('eventSign', await signing(eventId));
  const { version, verification, event } = await expectCurrent(formId, '131');
  expect([verification.status, event.signed]).toEqual(['CHANGED_SINCE_VERIFIED', false]);

  const target = 'FOLLOW_UP.VITALS.VITALS_MAIN';
  const xml = ruleFile(['NOTE', `${target}.SYSBP`, 'SYSBP eq 132', insert(`${target}.NOTES`, '"High"')]);
  const { rules } = await manager.must('rulesAdd', { environmentId, xml }, 'rules { id }');
  onTestFinished(() => manager.must('ruleRemove', { ruleId: rules[0].id, reason: 'Done.' }));
  expect((await expectCurrent(formId, '132')).version).toBe(version + 2);
});

test('saving unchanged values changes nothing', async () => {
  const form = await formOf('101-006', 'VITALS');
  const input = { formId: form.id, values: values({ SYSBP: ` ${valueOf(form, 'SYSBP')}` }) };
  expect(await expectNoChanges(trial, () => crc.mutate('formSave', input))).toEqual({ userErrors: [] });
});

test('a new row number adds a row', async () => {
  const { form } = await crc.must(
    'formSave',
    { formId: (await formOf('101-001', 'HISTORY')).id, values: values({ DRUG: 'Aspirin' }, 2) },
    FORM,
  );
  expect([valueOf(form, 'DRUG', 2), valueOf(form, 'SINCE', 2)]).toEqual(['Aspirin', null]);
});

test('all validation issues are reported together, and none of the good values is saved', async () => {
  const input = {
    formId: (await formOf('101-001', 'HISTORY')).id,
    values: [
      { oid: 'DRUG', value: 'Fine' },
      { oid: 'SEX', value: 'X' },
      { oid: 'DIAGNOSED', value: '2026-02-30' },
      { oid: '__proto__', value: '1' },
      { oid: 'RISKS', row: 2, value: 'SMOKING' },
      { oid: 'SINCE', row: 0, value: '2020' },
      { oid: 'DRUG', value: 'Twice' },
    ],
  };
  const { form, userErrors } = await expectNoChanges(trial, () => crc.mutate('formSave', input, FORM));
  expect(form).toBeNull();
  expect(userErrors.map(({ field }) => field.join('.'))).toEqual(
    ['1.value', '2.value', '3.oid', '4.row', '5.row', '6.oid'].map((path) => `input.values.${path}`),
  );
  expect(userErrors[0]).toMatchObject({ code: 'INVALID', message: 'SEX must be one of the codes F, M.' });
});

test('a complete form changes only with a reason', async () => {
  const participant = await crc.participant('101-005');
  const input = { formId: participant.form('VITALS').id, values: values({ SYSBP: '99' }) };
  await expectUserError(
    trial,
    'site-crc',
    'formSave',
    { ...input, reasonForChange: ' ' },
    'REASON_REQUIRED',
    'reasonForChange',
  );
  const { form } = await crc.must('formSave', { ...input, reasonForChange: 'Misread' }, FORM);
  expect(form.status).toBe('COMPLETE');
  expect(await lastAudit(trial, participant.id)).toEqual(['site-crc ITEM_VALUE SYSBP 146>99 (Misread)']);
});

describe('tags', () => {
  test('a withheld item is refused alike whether the value sent is right, wrong, invalid or empty', async () => {
    const formId = (await formOf('101-001', 'DOSING')).id;
    for (const ARM of ['PLACEBO', 'ACTIVE', 'nonsense', null]) {
      const input = { formId, expectedVersion: 99, values: values({ DOSED: 'bad', ARM }) };
      await expectForbidden(trial, 'site-crc', 'formSave', input, 'FORM_EDIT', 'FORM_LEVEL_TOO_LOW');
    }
  });

  test('saving the rest of a form keeps what is withheld', async () => {
    const participant = await manager.participant('101-001');
    await crc.must('formSave', { formId: participant.form('DOSING').id, values: values({ KIT: 'K-1' }) });
    await manager.must('formSave', {
      formId: participant.form('FOLLOW_UP_CONTACT').id,
      values: values({ MAY_CALL: 'false' }),
    });
    const after = await trial.as('pharmacist').casebook(participant.id);
    expect([
      valueOf(after.form('DOSING'), 'ARM'),
      valueOf(after.form('FOLLOW_UP_CONTACT'), 'ADDRESS'),
    ]).toEqual(['PLACEBO', '1 Example Street']);
  });

  test.each([
    ['DOSING', { ARM: 'ACTIVE' }, 'pharmacist'],
    ['GENOTYPE', { SAMPLE: 'DNA-1' }, 'geneticist'],
    ['FOLLOW_UP_CONTACT', { ADDRESS: '2 Other Road' }, 'site-investigator'],
  ])('in %s, %j is written by a %s and not by a data manager', async (oid, change, username) => {
    const input = { formId: (await formOf('101-003', oid)).id, values: values(change) };
    await expectForbidden(trial, 'study-data-manager', 'formSave', input, 'FORM_EDIT', 'FORM_LEVEL_TOO_LOW');
    expect((await trial.as(username).must('formSave', input, FORM)).form.items).toContainEqual(
      input.values[0],
    );
  });
});

describe('statuses', () => {
  test.each([
    [`sites SET status = 'LOCKED' WHERE oid = '103'`, 'SITE_LOCKED'],
    [`sites SET status = 'FROZEN' WHERE oid = '103'`, 'SITE_FROZEN'],
    [`environments SET status = 'FROZEN' WHERE kind = 'PRODUCTION'`, 'STUDY_FROZEN'],
  ])('%s stops a study role too', async (update, reason) => {
    await trial.sql(`UPDATE ${update}`);
    onTestFinished(() => trial.sql(`UPDATE ${update.replace(/LOCKED|FROZEN/, 'AVAILABLE')}`));
    const input = { formId: (await formOf('103-001', 'VITALS')).id, values: values({ SYSBP: '1' }) };
    await expectForbidden(trial, 'study-data-manager', 'formSave', input, 'FORM_EDIT', reason);
  });

  test('an edit clears the signatures of its event and participant', async () => {
    const participant = await crc.participant('101-004');
    const key = participant.id.split('_')[1];
    await trial.sql(
      `UPDATE events SET signed = TRUE WHERE participant_id = '${key}'; UPDATE participants SET signed = TRUE WHERE id = '${key}'`,
    );
    await crc.must('formSave', { formId: participant.form('VITALS').id, values: values({ SYSBP: '101' }) });
    const { casebook } = await crc.node(participant.id, 'casebook { events { signed } }');
    expect(casebook.events.map(({ signed }) => signed)).toEqual([false, true, true]);
    expect((await lastAudit(trial, participant.id, 2)).map((entry) => entry.split(' ')[1])).toEqual([
      'EVENT_SIGNED',
      'PARTICIPANT_SIGNED',
    ]);
  });
});

describe('simultaneous writes', () => {
  test('of edits that expect the same version, one wins', async () => {
    const { id: formId, version: expectedVersion } = await formOf('102-001', 'VITALS');
    const results = await Promise.all(
      ['1', '2', '3', '4', '5'].map((SYSBP) =>
        manager.mutate('formSave', { formId, expectedVersion, values: values({ SYSBP }) }),
      ),
    );
    const codes = results.map(({ userErrors }) => userErrors[0]?.code ?? 'saved');
    expect(codes.toSorted()).toEqual([...Array(4).fill('VERSION_CONFLICT'), 'saved']);
    expect(valueOf(await formOf('102-001', 'VITALS'), 'SYSBP')).toBe(String(codes.indexOf('saved') + 1));
  });

  test("a save that waited while the environment's first rule was added triggers that rule", async () => {
    const { environmentId, visit } = await casebookMaker(trial);
    const { formId } = await visit('scheduled');
    const xml = ruleFile(['HIGH', 'FOLLOW_UP.VITALS.VITALS_MAIN.SYSBP', 'SYSBP eq 133', query('High')]);
    expect(await trial.sql('SELECT FROM rules WHERE NOT removed')).toEqual([]);
    const { waiting, release } = await holdTable(trial, 'rules', 'SHARE');
    const adding = manager.must('rulesAdd', { environmentId, xml }, 'rules { id }');
    await waiting(1);
    const saving = manager.must('formSave', { formId, values: values({ SYSBP: '133' }) });
    await waiting(2);
    await release();
    const [{ rules }] = await Promise.all([adding, saving]);
    onTestFinished(() => manager.must('ruleRemove', { ruleId: rules[0].id, reason: 'Done.' }));
    expect((await manager.node(formId, 'dataQueries { status }')).dataQueries).toEqual([{ status: 'NEW' }]);
  });

  test('edits of different items are all kept, even with more writers than connections', async () => {
    const { id: formId } = await formOf('102-003', 'HISTORY');
    const rows = Array.from({ length: 25 }, (_, index) => index + 2);
    await Promise.all(
      rows.map((row) => manager.must('formSave', { formId, values: values({ DRUG: `Drug ${row}` }, row) })),
    );
    const form = await formOf('102-003', 'HISTORY');
    expect(rows.map((row) => valueOf(form, 'DRUG', row))).toEqual(rows.map((row) => `Drug ${row}`));
  });

  test.each([
    [
      '101-007',
      'UPDATE events SET locked = TRUE WHERE participant_id = $1',
      { code: 'FORBIDDEN', reason: 'EVENT_LOCKED' },
    ],
    [
      '101-008',
      `UPDATE participants SET site_id = (SELECT id FROM sites WHERE oid = '102') WHERE id = $1`,
      { code: 'NOT_FOUND' },
    ],
    [
      '101-009',
      `UPDATE role_assignments SET site_id = (SELECT id FROM sites WHERE oid = '103')
        WHERE user_id = (SELECT id FROM users WHERE username = 'site-crc') AND $1::uuid IS NOT NULL`,
      { code: 'NOT_FOUND' },
    ],
  ])(
    'an edit of %s that passed shield is authorized again once it has the lock',
    async (label, update, expected) => {
      const participant = await crc.participant(label);
      const key = [participant.id.split('_')[1]];
      const otherConnection = new pg.Client(trial.databaseUrl);
      await otherConnection.connect();
      onTestFinished(() => otherConnection.end());
      onTestFinished(() =>
        trial.sql(`UPDATE role_assignments SET site_id = (SELECT id FROM sites WHERE oid = '101')
          WHERE user_id = (SELECT id FROM users WHERE username = 'site-crc')`),
      );
      await otherConnection.query('BEGIN');
      await otherConnection.query('SELECT FROM participants WHERE id = $1 FOR UPDATE', key);
      await otherConnection.query(update, key);

      const saving = crc.mutate('formSave', {
        formId: participant.form('VITALS').id,
        values: values({ SYSBP: '1' }),
        reasonForChange: 'Late',
      });
      const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
      await expect.poll(() => trial.sql(waiting), { timeout: 20_000 }).toHaveLength(1);
      await otherConnection.query('COMMIT');
      expect((await saving).error).toMatchObject(expected);
      expect(valueOf(await formOf(label, 'VITALS'), 'SYSBP')).not.toBe('1');
    },
  );
});

test('a value stored despite an invalid type gets a query, which closes when it is corrected', async () => {
  const { id: formId } = await formOf('102-004', 'VITALS');
  await trial.asOperator(async (tx) =>
    writeValues(tx, await lockRecord(tx, 'Form', formId), values({ SYSBP: 'high' }), { lenient: true }),
  );
  const [{ id }] = await trial.sql('SELECT id FROM data_queries WHERE check_name IS NOT NULL');
  const read = () =>
    manager.node(nodeId({ type: 'DataQuery', id }), 'status item { value } entries { author { kind } }');
  expect(await read()).toEqual({
    status: 'NEW',
    item: { value: 'high' },
    entries: [{ author: { kind: 'SYSTEM' } }],
  });
  await manager.must('formSave', { formId, values: values({ SYSBP: '180' }) });
  expect(await read()).toMatchObject({ status: 'CLOSED', item: { value: '180' } });
});
