// Tests importing Trialgate's own extracts.
import { expect, test } from 'vitest';
import { loadMatrix } from '../../../src/permissions/matrix-file.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { extract, makeDataset } from '../../support/extracts.js';
import { clinicalDigest, columns, runImport } from '../../support/imports.js';
import { trialForFile } from '../../support/trial.js';

// The default matrix gives both version-change actions to the same roles. To tell them apart, this matrix gives
// CONSENT_REASSIGN_VERSION to investigators.
const printed = loadMatrix();
const rows = { ...printed.rows, CONSENT_REASSIGN_VERSION: printed.rows.CONSENT_COUNTERSIGN };
const trial = await trialForFile({ matrix: { ...printed, rows } });
const manager = trial.as('study-data-manager');
const { edit, publish, revise } = await demoDesigner(trial);

await edit('designEventAdd', { name: 'Home', eventOid: 'HOME' });
for (const [formOid, items, settings] of [
  ['NOTES', [{ oid: 'first' }, { oid: 'second' }]],
  [
    'SUMS',
    [
      { oid: 'dose', dataType: 'INTEGER' },
      { oid: 'twice', dataType: 'INTEGER', calculation: '${dose} * 2' },
    ],
  ],
  [
    'BLIND',
    [
      { oid: 'guess', dataType: 'INTEGER' },
      { oid: 'secret', dataType: 'INTEGER', tags: ['unblinded'] },
      { oid: 'above', dataType: 'BOOLEAN', calculation: '${guess} > ${secret}' },
    ],
  ],
  ['DOSE', [{ oid: 'drug' }, { oid: 'route', default: 'oral' }]],
  ['ICF', [{ oid: 'agrees', dataType: 'BOOLEAN' }], { consent: true }],
]) {
  await edit('designFormAdd', { eventOid: 'HOME', formOid, name: formOid, ...settings });
  await edit('designVersionUpload', { formOid, xlsForm: await xlsForm(items) });
}
await publish(trial.as('admin'));
const { environmentId, definitions, visit } = await casebookMaker(trial);

async function createHomeForm(formOid, answers) {
  const { participantId } = await visit('scheduled');
  await manager.must(
    'eventSchedule',
    { participantId, definitionId: definitions.HOME, startDate: '2026-06-01' },
    'event { id }',
  );
  const { label } = await manager.node(participantId, 'label');
  const formId = (await manager.participant(label)).form(formOid).id;
  if (answers) await manager.must('formSave', { formId, values: values(answers) }, 'form { id }');
  const storedValues = async () =>
    (await manager.node(formId, 'items { value }')).items.map(({ value }) => value);
  return { label, formId, storedValues };
}

async function importTable(body, formOid, names, more = {}, client = manager) {
  const mapping = { participantColumn: 'PARTICIPANT_ID', eventOid: 'HOME', formOid, ...more };
  const input = { mapping: { ...mapping, columns: columns(...names) }, options: { mode: 'ROW_BY_ROW' } };
  return (await runImport(client, 'tableImport', environmentId, body, input)).log;
}

test("an extract's apostrophes are dropped, and another file's are kept", async () => {
  const { label, storedValues } = await createHomeForm('NOTES', { first: '+ve', second: "'t Hooft" });
  const datasetId = await makeDataset(manager, { formOids: ['NOTES'] });
  for (const format of ['CSV', 'TSV']) {
    const { files } = await extract(manager, datasetId, format);
    await importTable(files[`NOTES.${format.toLowerCase()}`], 'NOTES', ['first', 'second']);
    expect(await storedValues()).toEqual(['+ve', "'t Hooft"]);
  }
  await importTable(`PARTICIPANT_ID,first\n${label},'+'`, 'NOTES', ['first']);
  expect(await storedValues()).toEqual(["'+'", "'t Hooft"]);
});

test('the [withheld] marker never overwrites a value', async () => {
  const { label, storedValues } = await createHomeForm('NOTES', { first: 'Kit 7' });
  const log = await importTable(`PARTICIPANT_ID,first\n${label},[withheld]`, 'NOTES', ['first']);
  expect([log, await storedValues()]).toEqual([['2 FAILED first valueRefused'], ['Kit 7', null]]);
});

test('a calculated item is accepted only if the file has its calculated result', async () => {
  const from = await createHomeForm('SUMS', { dose: '4' });
  const to = await createHomeForm('SUMS');
  const datasetId = await makeDataset(manager, { formOids: ['SUMS'] });
  const { text } = await extract(manager, datasetId, 'ODM_CLINICAL');
  const own = new RegExp(`<SubjectData[^>]*"${from.label}".*?</SubjectData>`, 's').exec(text)[0];
  const copy = text.replace(/<SubjectData.*<\/SubjectData>/s, own.replaceAll(from.label, to.label));
  const { log } = await runImport(manager, 'odmImport', environmentId, copy);
  expect([log.filter((line) => line.includes('FAILED')), await to.storedValues()]).toEqual([[], ['4', '8']]);

  const before = await clinicalDigest(trial);
  expect(await importTable(`PARTICIPANT_ID,dose,twice\n${to.label},5,11`, 'SUMS', ['dose', 'twice'])).toEqual(
    ['2 FAILED twice valueRefused'],
  );
  expect(await clinicalDigest(trial)).toEqual(before);
});

test('an answer that is explicitly empty in the file does not get the default', async () => {
  const { label, storedValues } = await createHomeForm('DOSE');
  const file = `<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3"><ClinicalData StudyOID="DEMO" MetaDataVersionOID="1">
    <SubjectData SubjectKey="${label}"><StudyEventData StudyEventOID="HOME"><FormData FormOID="DOSE">
      <ItemGroupData ItemGroupOID="main"><ItemData ItemOID="drug" Value="A"/><ItemData ItemOID="route" Value=""/></ItemGroupData>
    </FormData></StudyEventData></SubjectData></ClinicalData></ODM>`;
  for (const outcome of ['INSERTED', 'NO_CHANGE']) {
    const { counts } = await runImport(manager, 'odmImport', environmentId, file);
    expect([counts, await storedValues()]).toEqual([{ [outcome]: 1 }, ['A', null]]);
  }
});

test('an import cannot be used to guess a result that is calculated from a withheld value', async () => {
  const { label } = await createHomeForm('BLIND');
  const file = `PARTICIPANT_ID,guess,above\n${label},1,true\n${label},1,false`;
  expect(await importTable(file, 'BLIND', ['guess', 'above'], {}, trial.as('site-crc'))).toEqual([
    '2 FAILED above hasNoAccessToForm',
    '3 FAILED above hasNoAccessToForm',
  ]);
});

test('an import does not complete a consent form', async () => {
  const { label, storedValues } = await createHomeForm('ICF');
  const log = await importTable(`PARTICIPANT_ID,agrees\n${label},true`, 'ICF', ['agrees'], {
    complete: true,
  });
  expect([log, await storedValues()]).toEqual([['2 FAILED changeRefused'], [null]]);
});

test.each([
  ['CONSENT_REASSIGN_VERSION', 'ICF', 'agrees', 'site-investigator', 'study-data-manager'],
  ['FORM_REASSIGN_VERSION', 'NOTES', 'first', 'study-data-manager', 'site-investigator'],
])('%s decides whether a file changes the version of %s', async (_action, formOid, oid, allowed, refused) => {
  await revise(formOid, { more: { label: 'More', dataType: 'TEXT' } });
  await publish();
  const { label, formId } = await createHomeForm(formOid);
  const file = `PARTICIPANT_ID,${oid}\n${label},true`;
  const formVersion = `${formOid}_V1`;
  const importAs = async (username) => [
    ...(await importTable(file, formOid, [oid], { formVersion }, trial.as(username))),
    (await manager.node(formId, 'versionOid')).versionOid,
  ];
  expect(await importAs(refused)).toEqual(['2 FAILED noSufficientPrivileges', `${formOid}_V2`]);
  expect(await importAs(allowed)).toEqual(['2 INSERTED', formVersion]);
});
