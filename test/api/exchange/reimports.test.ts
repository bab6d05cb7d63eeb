// Trialgate's own extracts, imported again.
import { expect, test } from 'vitest';
import { loadMatrix } from '../../../src/permissions/matrix-file.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { extract, makeDataset } from '../../support/extracts.js';
import { clinicalDigest, columns, runImport } from '../../support/imports.js';
import { trialForFile } from '../../support/trial.js';

// As printed, the two actions that change a version go to the same roles. Here investigators have the one for consents.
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

async function atHome(formOid, answers) {
  const { participantId } = await visit('scheduled');
  await manager.must(
    'eventSchedule',
    { participantId, definitionId: definitions.HOME, startDate: '2026-06-01' },
    'event { id }',
  );
  const { label } = await manager.node(participantId, 'label');
  const formId = (await manager.participant(label)).form(formOid).id;
  if (answers) await manager.must('formSave', { formId, values: values(answers) }, 'form { id }');
  const stored = async () => (await manager.node(formId, 'items { value }')).items.map(({ value }) => value);
  return { label, formId, stored };
}

async function importTable(body, formOid, names, more = {}, client = manager) {
  const mapping = { participantColumn: 'PARTICIPANT_ID', eventOid: 'HOME', formOid, ...more };
  const input = { mapping: { ...mapping, columns: columns(...names) }, options: { mode: 'ROW_BY_ROW' } };
  return (await runImport(client, 'tableImport', environmentId, body, input)).log;
}

test("an extract's apostrophes are dropped, and another file's are kept", async () => {
  const { label, stored } = await atHome('NOTES', { first: '+ve', second: "'t Hooft" });
  const datasetId = await makeDataset(manager, { formOids: ['NOTES'] });
  for (const format of ['CSV', 'TSV']) {
    const { files } = await extract(manager, datasetId, format);
    await importTable(files[`NOTES.${format.toLowerCase()}`], 'NOTES', ['first', 'second']);
    expect(await stored()).toEqual(['+ve', "'t Hooft"]);
  }
  await importTable(`PARTICIPANT_ID,first\n${label},'+'`, 'NOTES', ['first']);
  expect(await stored()).toEqual(["'+'", "'t Hooft"]);
});

test('the mark of a withheld value replaces nothing', async () => {
  const { label, stored } = await atHome('NOTES', { first: 'Kit 7' });
  const log = await importTable(`PARTICIPANT_ID,first\n${label},[withheld]`, 'NOTES', ['first']);
  expect([log, await stored()]).toEqual([['2 FAILED first valueRefused'], ['Kit 7', null]]);
});

test('a calculated item may come with its result, and with no other value', async () => {
  const [from, to] = [await atHome('SUMS', { dose: '4' }), await atHome('SUMS')];
  const datasetId = await makeDataset(manager, { formOids: ['SUMS'] });
  const { text } = await extract(manager, datasetId, 'ODM_CLINICAL');
  const own = new RegExp(`<SubjectData[^>]*"${from.label}".*?</SubjectData>`, 's').exec(text)[0];
  const copy = text.replace(/<SubjectData.*<\/SubjectData>/s, own.replaceAll(from.label, to.label));
  const { log } = await runImport(manager, 'odmImport', environmentId, copy);
  expect([log.filter((line) => line.includes('FAILED')), await to.stored()]).toEqual([[], ['4', '8']]);

  const before = await clinicalDigest(trial);
  expect(await importTable(`PARTICIPANT_ID,dose,twice\n${to.label},5,11`, 'SUMS', ['dose', 'twice'])).toEqual(
    ['2 FAILED twice valueRefused'],
  );
  expect(await clinicalDigest(trial)).toEqual(before);
});

test('an answer that a file gives as empty takes no default', async () => {
  const { label, stored } = await atHome('DOSE');
  const file = `<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3"><ClinicalData StudyOID="DEMO" MetaDataVersionOID="1">
    <SubjectData SubjectKey="${label}"><StudyEventData StudyEventOID="HOME"><FormData FormOID="DOSE">
      <ItemGroupData ItemGroupOID="main"><ItemData ItemOID="drug" Value="A"/><ItemData ItemOID="route" Value=""/></ItemGroupData>
    </FormData></StudyEventData></SubjectData></ClinicalData></ODM>`;
  for (const outcome of ['INSERTED', 'NO_CHANGE']) {
    const { counts } = await runImport(manager, 'odmImport', environmentId, file);
    expect([counts, await stored()]).toEqual([{ [outcome]: 1 }, ['A', null]]);
  }
});

test('a result that follows from a withheld value cannot be tried out', async () => {
  const { label } = await atHome('BLIND');
  const file = `PARTICIPANT_ID,guess,above\n${label},1,true\n${label},1,false`;
  expect(await importTable(file, 'BLIND', ['guess', 'above'], {}, trial.as('site-crc'))).toEqual([
    '2 FAILED above hasNoAccessToForm',
    '3 FAILED above hasNoAccessToForm',
  ]);
});

test('an import does not complete a consent form', async () => {
  const { label, stored } = await atHome('ICF');
  const log = await importTable(`PARTICIPANT_ID,agrees\n${label},true`, 'ICF', ['agrees'], {
    complete: true,
  });
  expect([log, await stored()]).toEqual([['2 FAILED changeRefused'], [null]]);
});

test.each([
  ['CONSENT_REASSIGN_VERSION', 'ICF', 'agrees', 'site-investigator', 'study-data-manager'],
  ['FORM_REASSIGN_VERSION', 'NOTES', 'first', 'study-data-manager', 'site-investigator'],
])('%s decides whether a file changes the version of %s', async (_action, formOid, oid, allowed, refused) => {
  await revise(formOid, { more: { label: 'More', dataType: 'TEXT' } });
  await publish();
  const { label, formId } = await atHome(formOid);
  const [file, formVersion] = [`PARTICIPANT_ID,${oid}\n${label},true`, `${formOid}_V1`];
  const importAs = async (username) => [
    ...(await importTable(file, formOid, [oid], { formVersion }, trial.as(username))),
    (await manager.node(formId, 'versionOid')).versionOid,
  ];
  expect(await importAs(refused)).toEqual(['2 FAILED noSufficientPrivileges', `${formOid}_V2`]);
  expect(await importAs(allowed)).toEqual(['2 INSERTED', formVersion]);
});
