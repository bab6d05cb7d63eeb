import { randomUUID } from 'node:crypto';
import sql from 'sql-template-tag';
import { expect, inject, test } from 'vitest';
import { INVENTED_DICTIONARY } from '../../../src/demo/dictionary.js';
import { MODULES } from '../../../src/entities/enums.js';
import { buildSearchStatements } from '../../../src/loaders/review/meddra.js';
import { baseRole } from '../../../src/permissions/principal.js';
import { createAccount } from '../../../src/services/accounts/create.js';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { loadDictionary } from '../../../src/services/coding/dictionary.js';
import { insertEvent } from '../../../src/services/events/insert.js';
import { writeValues } from '../../../src/services/forms/write-values.js';
import { insertParticipant } from '../../../src/services/participants/enrol.js';
import { assignRole, createRole } from '../../../src/services/studies/role-store.js';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { createDatabase, openTestRuntime, runSql } from '../../support/databases.js';
import { demoDesigner } from '../../support/designer.js';
import { extract, makeDataset, preview } from '../../support/extracts.js';
import { codeOfTerm } from '../../support/meddra.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const { environmentId, studyId, siteIds, visit } = await casebookMaker(trial);
const designer = await demoDesigner(trial);
const [manager, crc, reviewer] = ['study-data-manager', 'site-crc', 'coder'].map(trial.as);
const uuid = (id) => id.split('_')[1];

/** Creates a user with a custom study role and, optionally, a base role at the first site. */
async function createUser(name, role, siteRole) {
  const environment = { id: uuid(environmentId), studyId: uuid(studyId) };
  await trial.asOperator(async (tx) => {
    await createRole(tx, environment.studyId, { ...baseRole('study-data-specialist'), name, ...role });
    const userId = await createAccount(tx, { username: name, admin: false, passwordHash: null });
    await assignRole(tx, environment, { userId, roleName: name, siteId: null });
    if (siteRole) await assignRole(tx, environment, { userId, roleName: siteRole, siteId: uuid(siteIds[0]) });
  });
  return trial.as(name);
}
const junior = await createUser('junior', { coding: 'CODER' });
const insider = await createUser('insider', {
  coding: 'REVIEWER',
  tagLevels: new Map([['genetics', 'EDIT']]),
});

/** Adds a participant and an event, saves one value, and returns the form's ID. */
const enterValue = (eventOid, formOid, oid, value, environment = environmentId) =>
  trial.asOperator(async (tx) => {
    const siteId = environment === environmentId ? uuid(siteIds[0]) : null;
    const label = randomUUID().slice(0, 8);
    const participant = await insertParticipant(tx, { environmentId: uuid(environment), siteId, label });
    const event = await insertEvent(tx, participant, { oid: eventOid, repeat: 1, startDate: null });
    const form = (await tx.loaders.forms.of(event)).find((each) => each.oid === formOid);
    await writeValues(tx, form, [{ oid, value }]);
    return `Form_${form.id}`;
  });
const addAdverseEvent = (text, environment) =>
  enterValue('ADVERSE_EVENTS', 'ADVERSE_EVENT', 'TERM', text, environment);

const CODING =
  'form { id } itemOid row version verbatim status method note term { version lltName ptName socName }';
async function codingOf(formId, client = insider) {
  const { items } = await client.node(formId, `items { coding { ${CODING} } }`);
  return items.find(({ coding }) => coding)?.coding;
}
const codingsInput = (...codings) => ({
  codings: codings.map(({ form, itemOid, row, version }) => ({
    formId: form.id,
    itemOid,
    row,
    expectedVersion: version,
  })),
});
const mutateCoding = async (client, name, coding, more) =>
  (await client.must(name, { ...codingsInput(coding), ...more }, `codings { ${CODING} }`)).codings[0];
const assignAndApprove = async (formId, term) =>
  mutateCoding(
    insider,
    'codingsApprove',
    await mutateCoding(insider, 'codingsAssign', await codingOf(formId), { lltCode: codeOfTerm(term) }),
  );
async function listFormIds(client, filter = '') {
  const { codings } = await client.node(
    environmentId,
    `codings(first: 1000 filter: { ${filter} }) { totalCount nodes { form { id } } }`,
  );
  expect(codings.totalCount).toBe(codings.nodes.length);
  return codings.nodes.map(({ form }) => form.id);
}
const search = async (text) =>
  (
    await junior.node(
      environmentId,
      `meddraSearch(text: ${JSON.stringify(text)}) { lltCode lltName ptName socName }`,
    )
  ).meddraSearch;
const denialReason = async (client, id, selection) =>
  (await client.request(`{ node(id: "${id}") { ... on ${id.split('_')[0]} { ${selection} } } }`)).errors[0]
    .extensions.reason;
async function auditTrail(client, formId) {
  const { auditEntries } = await client.node(
    environmentId,
    `auditEntries(filter: { formId: "${formId}", changes: [CODING_TERM, CODING_STATUS] }) { nodes { actor { name } newValue reason } }`,
  );
  return auditEntries.nodes.map(({ actor, newValue, reason }) => [actor.name, newValue, reason]);
}

const TERM = { formOid: 'ADVERSE_EVENT', itemOid: 'TERM' };

test('a verbatim is coded, sent back, approved, used as a synonym and recoded, each by the roles that may', async () => {
  const formId = await addAdverseEvent('  HEAD   pain');
  expect(await codingOf(formId, crc)).toMatchObject({
    status: 'NEEDS_REVIEW',
    method: 'EXACT_TERM',
    term: {
      version: 'invented-1',
      lltName: 'Head pain',
      ptName: 'Headache',
      socName: 'Head and nerves (invented)',
    },
  });
  const seen = await codingOf(formId);
  await crc.must('formSave', { formId, values: values({ TERM: 'head was throbing' }) });
  expect((await reviewer.mutate('codingsApprove', codingsInput(seen))).userErrors).toMatchObject([
    { code: 'VERSION_CONFLICT', field: ['input', 'codings', '0', 'expectedVersion'] },
  ]);
  let coding = await codingOf(formId);
  expect(coding).toMatchObject({ verbatim: 'head was throbing', status: 'NEEDS_CODE', term: null });
  expect(await listFormIds(junior, 'statuses: [NEEDS_CODE]')).toContain(formId);
  expect(await listFormIds(junior, 'statuses: [NEEDS_REVIEW]')).not.toContain(formId);
  const [{ lltCode, lltName }] = await search(coding.verbatim);
  expect(lltName).toBe('Throbbing head');

  const before = await trial.digest();
  for (const [client, reason] of [
    [manager, 'CODING_PERMISSION_REQUIRED'],
    [crc, 'ROLE_LACKS_ACTION'],
  ]) {
    expect((await client.mutate('codingsAssign', { ...codingsInput(coding), lltCode })).error).toMatchObject({
      action: 'CODING_CODE',
      reason,
    });
    expect(await denialReason(client, environmentId, 'codings { totalCount }')).toBe(reason);
    expect(await denialReason(client, environmentId, 'meddraSearch(text: "head") { lltCode }')).toBe(reason);
  }
  for (const name of ['codingsApprove', 'codingsSendBack'])
    expect((await junior.mutate(name, codingsInput(coding))).error).toMatchObject({
      action: 'CODING_REVIEW',
      reason: 'CODING_PERMISSION_REQUIRED',
    });
  for (const bad of [codeOfTerm('Sore head'), '99999999', '\0'])
    expect(
      (await junior.mutate('codingsAssign', { ...codingsInput(coding), lltCode: bad })).userErrors,
    ).toMatchObject([{ field: ['input', 'lltCode'] }]);
  expect((await reviewer.mutate('codingsApprove', codingsInput(coding))).userErrors).toMatchObject([
    { code: 'INVALID' },
  ]);
  expect(await trial.digest()).toEqual(before);

  coding = await mutateCoding(junior, 'codingsAssign', coding, { lltCode: codeOfTerm('Nausea') });
  expect((await reviewer.mutate('codingsSendBack', codingsInput(coding))).userErrors).toMatchObject([
    { code: 'REASON_REQUIRED' },
  ]);
  coding = await mutateCoding(reviewer, 'codingsSendBack', coding, { reason: 'Wrong organ' });
  expect(coding).toMatchObject({ status: 'SENT_BACK', note: 'Wrong organ' });
  coding = await mutateCoding(junior, 'codingsAssign', coding, { lltCode });
  expect(await codingOf(await addAdverseEvent('Head was throbing'))).toMatchObject({ status: 'NEEDS_CODE' });
  coding = await mutateCoding(reviewer, 'codingsApprove', coding);
  expect(coding).toMatchObject({ status: 'APPROVED', method: 'MANUAL', note: null });
  expect(
    (await junior.mutate('codingsAssign', { ...codingsInput(coding), lltCode })).userErrors[0].message,
  ).toContain('send it back first');
  expect(await codingOf(await addAdverseEvent('Head was throbing'))).toMatchObject({
    status: 'NEEDS_REVIEW',
    method: 'SYNONYM',
    term: { lltName },
  });

  await crc.must('formSave', { formId, values: values({ ONSET: '2026-02-01' }) });
  expect(await codingOf(formId)).toEqual(coding);
  await crc.must('formSave', { formId, values: values({ TERM: null }) });
  expect(await codingOf(formId)).toBeUndefined();
  expect(await listFormIds(junior)).not.toContain(formId);
  await crc.must('formSave', { formId, values: values({ TERM: 'Sore head' }) });
  expect(await codingOf(formId)).toMatchObject({ status: 'NEEDS_CODE', version: coding.version + 2 });

  expect((await auditTrail(manager, formId)).slice(4, -3)).toEqual([
    ['junior', '90003100 Nausea (MedDRA invented-1)', null],
    ['junior', 'NEEDS_REVIEW', null],
    ['coder', 'SENT_BACK', 'Wrong organ'],
    ['junior', '90001101 Throbbing head (MedDRA invented-1)', null],
    ['junior', 'NEEDS_REVIEW', null],
    ['coder', 'APPROVED', null],
  ]);
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});

test('a batch is all or nothing, and reviewers who disagree leave no synonym', async () => {
  const formIds = [await addAdverseEvent('woozy'), await addAdverseEvent('woozy')];
  const [first, second] = await Promise.all(formIds.map((id) => codingOf(id)));
  const stale = { ...codingsInput(first, { ...second, version: 9 }), lltCode: codeOfTerm('Nausea') };
  expect((await junior.mutate('codingsAssign', stale)).userErrors).toMatchObject([
    { code: 'VERSION_CONFLICT' },
  ]);
  expect(await codingOf(formIds[0])).toEqual(first);
  await assignAndApprove(formIds[0], 'Nausea');
  await assignAndApprove(formIds[1], 'Dizziness');
  expect(await codingOf(await addAdverseEvent('woozy'))).toMatchObject({ status: 'NEEDS_CODE' });
});

test('search ranks current terms, by words or by code', async () => {
  const names = async (text) => (await search(text)).map(({ lltName }) => lltName);
  expect(await names('COUGH')).toEqual(['Cough', 'Cough at night', 'Cough without phlegm']);
  expect(await names('hedache')).toContain('Headache');
  expect(await names('diziness')).toContain('Dizziness');
  expect(await names('sore head')).not.toContain('Sore head');
  expect(await names(codeOfTerm('Belly ache'))).toEqual(['Belly ache']);
  for (const text of ['', '%', "'; --"]) expect(await names(text)).toEqual([]);
  await expect(search('x'.repeat(201))).rejects.toThrow('at most 200');
});

test('search can go through the trigram index', async () => {
  const plan = await trial.asOperator(async (tx) => {
    await tx.query(sql`SET LOCAL enable_seqscan = off`);
    // On so few terms any index is cheap, so the others are dropped until the savepoint is restored.
    await tx.query(sql`SAVEPOINT indexed`);
    await tx.query(sql`ALTER TABLE meddra_terms DROP CONSTRAINT meddra_terms_pkey CASCADE`);
    await tx.query(sql`DROP INDEX meddra_terms_name`);
    const rows = [];
    for (const statement of buildSearchStatements('invented-1', 'head', 20))
      rows.push(...(await tx.query(sql`EXPLAIN ${statement}`)));
    await tx.query(sql`ROLLBACK TO indexed`);
    return rows.flatMap(Object.values).join('\n');
  });
  expect(plan.match(/Index Scan on meddra_terms_trigrams.*\n\s+Index Cond: \(folded_name %/g)).toHaveLength(
    2,
  );
});

test('the work list excludes removed records, and sites where a site role overrides the study role', async () => {
  const formId = await addAdverseEvent('Nausea');
  const visitor = await createUser('visitor', { coding: 'CODER' }, 'site-viewer');
  expect(await listFormIds(visitor)).not.toContain(formId);
  expect((await listFormIds(visitor)).length).toBeGreaterThan(0);
  expect(await listFormIds(junior)).toContain(formId);
  const coding = await codingOf(formId);
  await manager.must('formRemove', { formId, reason: 'Entered twice' });
  expect(await listFormIds(junior)).not.toContain(formId);
  expect((await reviewer.mutate('codingsApprove', codingsInput(coding))).error.reason).toBe('FORM_REMOVED');
});

test('with the module off everything refuses, and what was entered meanwhile is autocoded afterwards', async () => {
  const earlier = await addAdverseEvent('Cough');
  const coding = await assignAndApprove(earlier, 'Cough');
  await manager.must('studySettingsUpdate', { studyId, modules: [] });
  await crc.must('formSave', { formId: earlier, values: values({ TERM: 'Fainting' }) });
  expect(await trial.sql('SELECT status, llt_code FROM codings WHERE form_id = $1', [uuid(earlier)])).toEqual(
    [{ status: 'NEEDS_CODE', llt_code: null }],
  );
  const attempts = [
    await reviewer.mutate('codingsAssign', { ...codingsInput(coding), lltCode: codeOfTerm('Cough') }),
    await reviewer.mutate('codingsApprove', codingsInput(coding)),
    await reviewer.mutate('codingsSendBack', codingsInput(coding)),
    await manager.mutate('designCodingSet', { studyId, verbatims: [TERM] }),
  ];
  expect([
    ...attempts.map(({ error }) => error.reason),
    await denialReason(reviewer, environmentId, 'codings { totalCount }'),
    await denialReason(reviewer, environmentId, 'meddraSearch(text: "head") { lltCode }'),
    await denialReason(reviewer, earlier, 'items { coding { status } }'),
  ]).toEqual(Array(7).fill('MODULE_OFF'));
  await manager.must('studySettingsUpdate', { studyId, modules: [...MODULES] });
  expect(await codingOf(earlier)).toMatchObject({ status: 'NEEDS_REVIEW', term: { lltName: 'Fainting' } });
});

test('the design takes only text items that are not contact items, and a version that is loaded', async () => {
  const errorMessage = async (input) =>
    (await manager.mutate('designCodingSet', { studyId, verbatims: [TERM], ...input })).userErrors[0].message;
  expect(await errorMessage({ verbatims: [{ formOid: 'FOLLOW_UP_CONTACT', itemOid: 'ADDRESS' }] })).toContain(
    'contact data',
  );
  expect(await errorMessage({ verbatims: [{ ...TERM, itemOid: 'ONSET' }] })).toContain('not a text item');
  expect(await errorMessage({ verbatims: [{ ...TERM, itemOid: 'NONE' }] })).toContain('lacks');
  expect(await errorMessage({ meddraVersion: '1.0' })).toContain('MedDRA 1.0 is not loaded');
  expect((await reviewer.mutate('designCodingSet', { studyId, verbatims: [] })).error.action).toBe(
    'DESIGN_TABLES',
  );
  await designer.edit('designItemTagsSet', { ...TERM, tags: [], contact: true });
  expect((await designer.pending('obstacles')).obstacles).toEqual([
    expect.stringContaining('cannot be a verbatim'),
  ]);
  await designer.edit('designItemTagsSet', { ...TERM, tags: [], contact: false });
});

test('publishing codes existing values, and a tag covers the code, its trail and its synonym', async () => {
  const { formId: notesFormId } = await visit('started');
  await manager.must('formSave', { formId: notesFormId, values: values({ NOTES: 'Worn out' }) });
  const geneticFormId = await enterValue('BASELINE', 'GENOTYPE', 'SAMPLE', 'inherited faints');
  const verbatims = [
    TERM,
    { formOid: 'VITALS', itemOid: 'NOTES' },
    { formOid: 'GENOTYPE', itemOid: 'SAMPLE' },
  ];
  const { design } = await designer.edit(
    'designCodingSet',
    { verbatims },
    'design { coding { verbatims { formOid itemOid } } }',
  );
  expect(design.coding.verbatims).toEqual(verbatims);
  expect(await codingOf(notesFormId)).toBeUndefined();
  await designer.publish();
  expect(await codingOf(notesFormId)).toMatchObject({
    status: 'NEEDS_REVIEW',
    term: { ptName: 'Tiredness' },
  });

  const coding = await assignAndApprove(geneticFormId, 'Fainting');
  expect(await listFormIds(insider)).toContain(geneticFormId);
  expect(await listFormIds(reviewer)).not.toContain(geneticFormId);
  expect(
    (await reviewer.mutate('codingsSendBack', { ...codingsInput(coding), reason: 'No' })).error.reason,
  ).toBe('FORM_LEVEL_TOO_LOW');
  expect(await auditTrail(manager, geneticFormId)).toEqual([]);
  expect(await auditTrail(insider, geneticFormId)).toHaveLength(4);
  const mixed = { ...codingsInput(coding, await codingOf(notesFormId)), reason: 'It runs in the family' };
  expect((await insider.mutate('codingsSendBack', mixed)).userErrors).toMatchObject([
    { field: ['input', 'reason'] },
  ]);
  expect(await codingOf(await addAdverseEvent('inherited faints'))).toMatchObject({ status: 'NEEDS_CODE' });
  expect(
    await codingOf(await enterValue('BASELINE', 'GENOTYPE', 'SAMPLE', 'inherited faints')),
  ).toMatchObject({
    method: 'SYNONYM',
  });
});

test('extracts hold the approved codes, for those who may read the verbatim', async () => {
  await assignAndApprove(await addAdverseEvent('tummy trouble'), 'Belly ache');
  await addAdverseEvent('Out of breath');
  await assignAndApprove(
    await enterValue('BASELINE', 'GENOTYPE', 'SAMPLE', 'puffy by birth'),
    'Swollen ankles',
  );
  const datasetId = await makeDataset(insider, { formOids: ['ADVERSE_EVENT', 'GENOTYPE'] });
  const { table, text } = await extract(manager, datasetId);
  const rowOf = (term) => table('ADVERSE_EVENT').find((row) => row.TERM === term);
  expect(rowOf('tummy trouble')).toMatchObject({
    TERM_LLT: 'Belly ache',
    TERM_LLTCD: '90003201',
    TERM_PT: 'Stomach pain',
    TERM_PTCD: '90003200',
    TERM_HLTCD: '90003002',
    TERM_HLGTCD: '90003001',
    TERM_SOC: 'Stomach and gut (invented)',
    TERM_MEDDRA: 'invented-1',
  });
  expect(rowOf('Out of breath')).toMatchObject({ TERM_LLT: '', TERM_PTCD: '', TERM_MEDDRA: '' });
  expect(text).not.toContain('Swollen ankles');
  expect((await preview(insider, datasetId)).GENOTYPE).toContainEqual(
    expect.objectContaining({ SAMPLE: 'puffy by birth', SAMPLE_PT: 'Swollen ankles' }),
  );
});

test('a synonym stays in its environment', async () => {
  const [{ id }] = await trial.sql(`SELECT id FROM environments WHERE kind = 'TEST'`);
  await trial.asOperator(async (tx) => {
    const [{ designId }] = await tx.query(sql`SELECT design_id FROM environments WHERE kind = 'PRODUCTION'`);
    await tx.query(
      sql`UPDATE environments SET design_id = ${designId}, status = 'AVAILABLE' WHERE id = ${id}`,
    );
  });
  const testFormId = await addAdverseEvent('green gills', `Environment_${id}`);
  await trial.sql(
    `UPDATE codings SET status = 'APPROVED', meddra_version = 'invented-1', llt_code = $2 WHERE form_id = $1`,
    [uuid(testFormId), codeOfTerm('Nausea')],
  );
  const again = await addAdverseEvent('green gills', `Environment_${id}`);
  expect(await trial.sql('SELECT method FROM codings WHERE form_id = $1', [uuid(again)])).toEqual([
    { method: 'SYNONYM' },
  ]);
  expect(await codingOf(await addAdverseEvent('green gills'))).toMatchObject({ status: 'NEEDS_CODE' });
});

test('a new MedDRA version keeps the approvals that are still valid, and an archived form leaves the work list', async () => {
  const forms = {};
  for (const term of ['Nausea', 'Cough', 'Passed out']) {
    forms[term] = await addAdverseEvent(term);
    await assignAndApprove(forms[term], term);
  }
  const { terms, paths } = INVENTED_DICTIONARY;
  const next = {
    version: 'invented-2',
    language: 'English',
    terms: terms.map((term) => (term.name === 'Passed out' ? { ...term, current: false } : term)),
    paths: paths.flatMap((path) =>
      path.ptName === 'Cough'
        ? [
            { ...path, primary: false },
            { ...path, socCode: '90009000', socName: 'Moved (invented)' },
          ]
        : path,
    ),
  };
  await trial.asOperator((tx) => loadDictionary(tx, next));
  const { design } = await designer.edit(
    'designCodingSet',
    { meddraVersion: 'invented-2', verbatims: [TERM] },
    'design { meddraVersions { version } }',
  );
  expect(design.meddraVersions).toEqual([{ version: 'invented-2' }, { version: 'invented-1' }]);
  expect(await search('Passed out')).toHaveLength(1);
  await designer.publish();
  expect(await search('Passed out')).toEqual([]);
  expect(await codingOf(forms.Nausea)).toMatchObject({ status: 'APPROVED', term: { version: 'invented-2' } });
  expect(await codingOf(forms.Cough)).toMatchObject({
    status: 'NEEDS_REVIEW',
    term: { socName: 'Moved (invented)' },
  });
  expect(await codingOf(forms['Passed out'])).toMatchObject({ status: 'NEEDS_CODE', term: null });

  await designer.edit('designEventArchive', { eventOid: 'ADVERSE_EVENTS', archived: true });
  await designer.publish();
  expect(await listFormIds(insider)).toEqual([]);
});

test('the error says what to do when pg_trgm is unavailable', async () => {
  const url = await createDatabase(inject('postgresUrl'));
  await runSql(url, 'CREATE SCHEMA elsewhere; CREATE EXTENSION pg_trgm SCHEMA elsewhere');
  await expect(openTestRuntime(url)).rejects.toThrow("needs PostgreSQL's pg_trgm extension");
});
