import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { FORMS_MIGRATE } from '../../../src/services/form-migration/migrate-batch.js';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf } from '../../support/client.js';
import { demoDesigner } from '../../support/designer.js';
import { expectForbidden, expectUserError, lastAudit } from '../../support/expectations.js';
import { produce } from '../../support/files.js';
import { afterFirstStep, siteManagerWith } from '../../support/mid-job.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const manager = trial.as('study-data-manager');
const siteManager = trial.as('site-data-manager');
const { environmentId, revise, publish } = await demoDesigner(trial);
const { siteIds, visit, signing } = await casebookMaker(trial);

const signed = await visit();
await manager.must('formsVerify', { forms: [{ formId: signed.formId }] });
await trial.as('site-investigator').must('eventSign', await signing(signed.eventId));
await revise('VITALS', {
  DIABP: null,
  DOUBLE: { label: 'Double', dataType: 'INTEGER', calculation: '${SYSBP} * 2' },
});
await revise('HISTORY', { SEX: { choices: [{ code: 'F', label: 'Female' }] } });
await publish();

test('a moved form keeps every value, is recalculated, and loses its signature and verification', async () => {
  const input = { formId: signed.formId, versionOid: 'VITALS_V2', reason: 'Amendment' };
  const FORM =
    'form { items { oid row value } retainedItems { oid value } verification { status } event { signatures { status } } }';
  await expectForbidden(trial, 'site-crc', 'formVersionChange', input, 'FORM_REASSIGN_VERSION');
  await expectUserError(
    trial,
    'site-data-manager',
    'formVersionChange',
    { ...input, versionOid: 'HISTORY_V2' },
    'INVALID',
    'versionOid',
  );

  const { form } = await siteManager.must('formVersionChange', input, FORM);
  expect(form).toMatchObject({
    retainedItems: [{ oid: 'DIABP', value: '80' }],
    verification: { status: 'READY' },
    event: { signatures: [{ status: 'SUPERSEDED' }] },
  });
  expect(valueOf(form, 'DOUBLE')).toBe('240');
  expect(await lastAudit(trial, signed.participantId, 10)).toContain(
    'site-data-manager FORM_VERSION VITALS_V1>VITALS_V2 (Amendment)',
  );
  expect(
    valueOf(
      (await siteManager.must('formVersionChange', { ...input, versionOid: 'VITALS_V1' }, FORM)).form,
      'DIABP',
    ),
  ).toBe('80');
});

test('a value whose choice is gone is kept, with a query until it fits again', async () => {
  const formId = (await manager.participant('101-001')).form('HISTORY').id;
  const move = async (versionOid) =>
    (
      await manager.must(
        'formVersionChange',
        { formId, versionOid },
        'form { dataQueries { status item { value } } }',
      )
    ).form.dataQueries;
  expect(await move('HISTORY_V2')).toEqual([{ status: 'NEW', item: { value: 'M' } }]);
  expect(await move('HISTORY_V1')).toEqual([{ status: 'CLOSED', item: { value: 'M' } }]);
});

test('a batch reports on each form, moves nothing in a dry run, and skips what is locked', async () => {
  const batch = {
    environmentId,
    formOid: 'VITALS',
    fromVersionOid: 'VITALS_V1',
    toVersionOid: 'VITALS_V2',
    siteIds: [siteIds[1]],
    eventOids: ['SCREENING'],
  };
  const moved = async () =>
    (await trial.sql(`SELECT count(*)::int FROM forms WHERE version_oid = 'VITALS_V2'`))[0].count;
  const report = async (dryRun) =>
    parse((await produce(manager, 'formsMigrate', { ...batch, dryRun })).text, { bom: true }).slice(1);
  await manager.must('eventLock', { eventId: (await manager.participant('102-002')).event('SCREENING').id });
  await expectForbidden(trial, 'site-data-manager', 'formsMigrate', batch, 'CRF_MIGRATE');
  await expectUserError(
    trial,
    'study-data-manager',
    'formsMigrate',
    { ...batch, toVersionOid: 'VITALS_V1' },
    'INVALID',
    'toVersionOid',
  );
  const mistyped = await manager.mutate('formsMigrate', { ...batch, siteIds: [siteIds[1], '101'] });
  expect(mistyped.error).toMatchObject({ code: 'NOT_FOUND' });

  const planned = await report(true);
  expect([planned.length, await moved()]).toEqual([20, 0]);
  expect(planned.slice(0, 2)).toEqual([
    ['102-001', 'Screening', '1', 'Would be moved', '', 'DIABP'],
    ['102-002', 'Screening', '1', 'Skipped', 'Refused: the event is locked.', ''],
  ]);
  expect(await report(false)).toEqual(
    planned.map((row) => row.map((cell) => cell.replace('Would be moved', 'Moved'))),
  );
  expect(await moved()).toBe(19);
});

test("a batch skips a participant who leaves the requester's sites meanwhile", async () => {
  const requester = siteManagerWith(trial, 'CRF_MIGRATE');
  const { id: participantId, form } = await manager.participant('101-002');
  afterFirstStep(FORMS_MIGRATE, () =>
    manager.must('participantReassign', { participantId, siteId: siteIds[2], reason: 'Moved house' }),
  );
  const { text } = await produce(requester, 'formsMigrate', {
    environmentId,
    formOid: 'VITALS',
    fromVersionOid: 'VITALS_V1',
    toVersionOid: 'VITALS_V2',
    eventOids: ['SCREENING'],
  });
  const lines = parse(text, { bom: true, columns: true });
  expect(lines.slice(0, 2).map((line) => `${line.Participant} ${line.Outcome}`)).toEqual([
    '101-001 Moved',
    '101-003 Moved',
  ]);
  expect(
    await trial.sql('SELECT version_oid FROM forms WHERE id = $1', [form('VITALS').id.split('_')[1]]),
  ).toEqual([{ version_oid: 'VITALS_V1' }]);
});
