// Covers each way to read a value under a sealed tag. The report is tested in sealed-report.test.ts.
import { buildSchema } from 'graphql';
import { describe, expect, onTestFinished, test } from 'vitest';
import { recordReads } from '../../../src/resolvers/access/record-reads.js';
import { exportStudy } from '../../../src/services/odm/export.js';
import { ReadRecorder } from '../../../src/services/sealed-reads/recorder.js';
import { values } from '../../support/client.js';
import { extract, makeDataset, preview } from '../../support/extracts.js';
import { attach, download, waitForJob, produce, requestJob } from '../../support/files.js';
import {
  columns,
  waitForImport,
  queueFile,
  saveTransformation,
  startImport,
  transform,
} from '../../support/imports.js';
import { startNode } from '../../support/nodes.js';
import { republish } from '../../support/republish.js';
import { email, query, ruleFile } from '../../support/rules.js';
import { addStatisticians, readsBy } from '../../support/sealed-reads.js';
import { smtpForFile } from '../../support/smtp.js';
import { connect } from '../../support/sockets.js';
import { spyForTest } from '../../support/spies.js';
import { addressOf, studyIds } from '../../support/team.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const { environmentId, siteIds } = await studyIds(trial);
const newReader = await addStatisticians(trial, environmentId);
const author = await newReader();

await republish(trial, environmentId, (design) => {
  const sealed = (oid, dataType) => ({ oid, name: oid, label: oid, dataType, tags: ['unblinded'] });
  const { items } = design.forms.find(({ oid }) => oid === 'DOSING').versions[0].groups[0];
  items.push(sealed('ENVELOPE', 'FILE'), sealed('REACTION', 'TEXT'));
  design.coding.verbatims.push({ formOid: 'DOSING', itemOid: 'REACTION' });
  const arm = { eventOid: 'BASELINE', formOid: 'DOSING', itemOid: 'ARM' };
  design.tables = { PARTICIPANT_MATRIX: [arm], QUERIES: [arm] };
  design.reviewTables = ['ARM', 'KIT'].map((oid) => ({
    oid,
    name: oid,
    formOid: 'DOSING',
    eventOids: ['BASELINE'],
    columns: [{ itemOid: oid }],
  }));
});

const { nodes: everyone } = (
  await author.environment('participants(first: 1000) { nodes { label site { id } } }')
).participants;
const { label } = everyone[0];
const casebook = await author.participant(label);
const participantId = casebook.id;
const formId = casebook.form('DOSING').id;
const save = (client, given) =>
  client.must('formSave', { formId, values: values(given), reasonForChange: 'Corrected.' });
await save(author, { ARM: 'ACTIVE', REACTION: 'Headache' });
const { file: envelope } = await attach(author, formId, 'ENVELOPE', 'ACTIVE', {
  reasonForChange: 'Arrived.',
});
const queryInput = { formId, itemOid: 'ARM', text: 'Is ACTIVE right?' };
const queryId = (await author.must('dataQueryOpen', queryInput, 'dataQuery { id }')).dataQuery.id;
const armRule = (oid, actions) =>
  ruleFile([oid, 'BASELINE.DOSING.DOSING_MAIN.ARM', 'ARM eq "ACTIVE"', actions]);
const { rules } = await author.must(
  'rulesAdd',
  { environmentId, xml: armRule('ASK', query()) },
  'rules { id }',
);
const ruleId = rules[0].id;
const datasetId = await makeDataset(author, { formOids: ['DOSING'] });
const mapping = { participantColumn: 'ID', eventOid: 'BASELINE', formOid: 'DOSING', columns: columns('ARM') };
const table = `ID,ARM\n${label},ACTIVE`;
const transformationId = await saveTransformation(author, { environmentId, name: 'Arms', mapping });
const queuedId = await queueFile(author, environmentId, table, { transformationId });
await transform(author, queuedId, transformationId);

const readOfOne = (path) => [`${label} ${path}`];
const readsOfAll = (path, siteId = undefined) =>
  everyone
    .filter(({ site }) => site.id === (siteId ?? site.id))
    .map((each) => `${each.label} ${path}`)
    .sort();

const readNode = (id, selection) => (client) =>
  client.request(`{ node(id: "${id}") { ... on ${id.split('_')[0]} { ${selection} } } }`);
const inEnvironment = (selection) => readNode(environmentId, selection);
const ofParticipant = `filter: { participantId: "${participantId}" }`;
const produceFile = (mutation, input) => (client) => produce(client, mutation, input);
const onlyActive = '{ columns: [{ column: 1, comparison: EQUALS, value: "ACTIVE" }] }';

const PATHS = [
  ['items', readNode(formId, 'items { value }'), readOfOne('FORM')],
  ['retained items', readNode(formId, 'retainedItems { value }'), readOfOne('FORM')],
  ['notes', readNode(formId, 'notes { text }'), readOfOne('FORM')],
  ['verification', readNode(formId, 'verification { items { item { value } } }'), readOfOne('FORM')],
  [
    'a past casebook',
    readNode(
      participantId,
      `casebook(asOf: "${new Date().toISOString()}") { events { forms { items { value } } } }`,
    ),
    readOfOne('FORM'),
  ],
  ["a participant's columns", readNode(participantId, 'columns { value }'), readOfOne('TABLE_COLUMN')],
  ["a query's columns", readNode(queryId, 'columns { value }'), readOfOne('TABLE_COLUMN')],
  ["a query's text", readNode(queryId, 'entries { text }'), readOfOne('QUERY')],
  ["a query's item", readNode(queryId, 'item { value }'), readOfOne('QUERY')],
  ["a form's queries", readNode(formId, 'dataQueries { entries { text } }'), readOfOne('QUERY')],
  [
    'the list of queries',
    inEnvironment('dataQueries { nodes { ... on DataQuery { entries { text } } } }'),
    readsOfAll('QUERY'),
  ],
  [
    "a participant's audit log",
    inEnvironment(`auditEntries(${ofParticipant}) { nodes { newValue } }`),
    readOfOne('AUDIT_LOG'),
  ],
  [
    "a site's audit log",
    inEnvironment(`auditEntries(filter: { siteIds: ["${siteIds[1]}"] }) { nodes { newValue } }`),
    readsOfAll('AUDIT_LOG', siteIds[1]),
  ],
  [
    'a review table, whichever rows match',
    inEnvironment(`reviewTables(oid: "ARM") { rows(filter: ${onlyActive}) { totalCount } }`),
    readsOfAll('REVIEW_TABLE'),
  ],
  [
    'a dataset preview',
    async (client) =>
      preview(client, await makeDataset(client, { formOids: ['DOSING'], siteIds: [siteIds[1]] })),
    readsOfAll('DATASET_PREVIEW', siteIds[1]),
  ],
  ['the coding list', inEnvironment(`codings(${ofParticipant}) { nodes { verbatim } }`), readOfOne('CODING')],
  [
    'a rule test',
    readNode(ruleId, `test(participantId: "${participantId}") { result }`),
    readOfOne('RULE_TEST'),
  ],
  ["a rule's activity", readNode(ruleId, 'activity { totalCount }'), readsOfAll('RULE_ACTIVITY')],
  [
    'the change feed',
    inEnvironment('changes { nodes { record { ... on Form { items { value } } } } }'),
    readsOfAll('CHANGE_FEED'),
  ],
  ['a queued preview', readNode(queuedId, 'preview { values { value } }'), ['- QUEUED_FILE']],
  ['an attachment', (client) => download(client, envelope.url), readOfOne('ATTACHMENT')],
  ['a casebook PDF', produceFile('casebookPrint', { participantId }), readOfOne('FILE')],
  [
    'the audit log as CSV',
    produceFile('auditEntriesDownload', { environmentId, filter: { formId } }),
    readOfOne('FILE'),
  ],
  ['a download of queries', produceFile('dataQueriesDownload', { environmentId }), readsOfAll('FILE')],
  [
    "a PDF of one participant's queries",
    produceFile('dataQueriesPrint', { environmentId, filter: { participantId } }),
    readOfOne('FILE'),
  ],
  [
    'a review table as CSV',
    produceFile('reviewTableDownload', { environmentId, tableOid: 'ARM' }),
    readsOfAll('FILE'),
  ],
  ['the report of a rule run', produceFile('rulesRun', { environmentId, dryRun: true }), readsOfAll('FILE')],
];

describe.each(PATHS)('%s', (_name, read, expected) => {
  test('is recorded for a holder of the tag', async () => {
    const reader = await newReader();
    expect((await read(reader)).errors).toBeUndefined();
    expect(await readsBy(trial, reader)).toEqual(expected);
  });

  test('is not recorded for a blinded manager', async () => {
    const reader = await newReader('study-data-manager');
    await read(reader);
    expect(await readsBy(trial, reader)).toEqual([]);
  });
});

test.each([
  ['permission checks and statuses', readNode(formId, 'status allowedActions')],
  ['a form without the tag', readNode(casebook.form('VITALS').id, 'items { value } notes { text }')],
  [
    'a review table without the tag',
    inEnvironment('reviewTables(oid: "KIT") { rows { nodes { cells { value } } } }'),
  ],
  ['IDs in the change feed', inEnvironment('changes { nodes { recordId } }')],
  ['a rule test on made-up values', readNode(ruleId, 'test { result }')],
  ['a blank casebook', produceFile('casebookBlankPrint', { environmentId })],
])('%s: no read is recorded', async (_name, read) => {
  const reader = await newReader();
  expect((await read(reader)).errors).toBeUndefined();
  expect(await readsBy(trial, reader)).toEqual([]);
});

test('a refused request and a HEAD request record no read', async () => {
  const reader = await newReader();
  expect((await inEnvironment('auditEntries(first: -1) { totalCount }')(reader)).errors).toHaveLength(1);
  expect((await reader.fetch(envelope.url, { method: 'HEAD' })).status).toBe(200);
  expect(await readsBy(trial, reader)).toEqual([]);
});

test("a site's reader is recorded for that site alone, and once a day", async () => {
  const reader = await newReader('pharmacist', siteIds[0]);
  const audit = inEnvironment('auditEntries { totalCount }');
  await readNode(formId, 'items { value }')(reader);
  await Promise.all([
    audit(reader),
    audit(reader),
    audit(reader),
    readNode(formId, 'notes { text }')(reader),
  ]);
  expect(await readsBy(trial, reader)).toEqual([
    ...readOfOne('FORM'),
    ...readsOfAll('AUDIT_LOG', siteIds[0]).slice(1),
  ]);
});

test('a read is recorded again on the next day', async () => {
  const reader = await newReader();
  await trial.sql(
    `INSERT INTO sealed_reads (id, environment_id, tag, participant_id, reader_kind, reader_id, reader_name, path, at, day)
     VALUES (gen_random_uuid(), $1, 'unblinded', $2, 'USER', $3, $4, 'FILE', now() - interval '1 day',
       (now() AT TIME ZONE 'UTC')::date - 1)`,
    [...[environmentId, participantId, reader.userId].map((id) => id.split('_')[1]), reader.username],
  );
  await readNode(formId, 'items { value }')(reader);
  expect(await readsBy(trial, reader)).toEqual([...readOfOne('FILE'), ...readOfOne('FORM')]);
});

test('an unanswered item is recorded like an answered one', async () => {
  await save(author, { ARM: null });
  onTestFinished(() => save(author, { ARM: 'ACTIVE' }));
  const reader = await newReader();
  const { columns: cells } = await reader.node(participantId, 'columns { value }');
  expect(cells).toEqual([{ value: null }]);
  expect(await readsBy(trial, reader)).toEqual(readOfOne('TABLE_COLUMN'));
});

test('a mutation payload is recorded, and so is its replay', async () => {
  const reader = await newReader();
  const body = {
    query: 'mutation ($input: FormSaveInput!) { formSave(input: $input) { form { items { value } } } }',
    variables: { input: { formId, values: values({ KIT: 'K-1' }), reasonForChange: 'Corrected.' } },
  };
  const send = () => reader.post(body, { 'idempotency-key': 'once' });
  // Sealing takes effect with the next request.
  await trial.sql(`UPDATE permission_tags SET sealed = FALSE WHERE name = 'unblinded'`);
  await send();
  await trial.sql(`UPDATE permission_tags SET sealed = TRUE WHERE name = 'unblinded'`);
  expect(await readsBy(trial, reader)).toEqual([]);
  expect((await send()).extensions).toEqual({ replayed: ['formSave'] });
  expect(await readsBy(trial, reader)).toEqual(readOfOne('FORM'));

  const other = await newReader();
  await other.post(body);
  expect(await readsBy(trial, other)).toEqual(readOfOne('FORM'));
});

test('the payload of a coding is recorded', async () => {
  const { items } = await author.node(formId, 'items { oid coding { version term { lltCode } } }');
  const { version, term } = items.find(({ oid }) => oid === 'REACTION').coding;
  const reader = await newReader();
  const codings = [{ formId, itemOid: 'REACTION', expectedVersion: version }];
  await reader.must(
    'codingsAssign',
    { codings, lltCode: term.lltCode, reason: 'Checked.' },
    'codings { verbatim }',
  );
  expect(await readsBy(trial, reader)).toEqual(readOfOne('CODING'));
});

test('a subscription to values is recorded before any event comes', async () => {
  const reader = await newReader();
  const { first } = connect(reader).subscribe(
    `subscription { formChanged(environmentId: "${environmentId}", formId: "${formId}") { form { ...Values } } }
     fragment Values on Form { items { value } }`,
  );
  await expect.poll(() => readsBy(trial, reader), { timeout: 20_000 }).toEqual(readOfOne('CHANGE_FEED'));
  await save(author, { KIT: 'K-2' });
  expect(JSON.stringify(await first(1))).toContain('ACTIVE');
});

test("another node records the subgraph's entities", async () => {
  const node = await startNode(trial, { TRIALGATE_SUBGRAPH: 'on' });
  onTestFinished(() => node.stop());
  const reader = await newReader();
  await node
    .as(reader.username)
    .query('query ($r: [_Any!]!) { _entities(representations: $r) { ... on Form { items { value } } } }', {
      r: [{ __typename: 'Form', id: formId }],
    });
  expect(await readsBy(trial, reader)).toEqual(readOfOne('FORM'));
});

test('an extract is recorded for whoever downloads it, and not for making it', async () => {
  const creator = await newReader();
  const downloader = await newReader();
  const blinded = await newReader('study-data-manager');
  const { file } = await waitForJob(
    creator,
    await requestJob(creator, 'datasetRun', { datasetId, format: 'CSV' }),
  );
  expect(await download(downloader, file.url)).not.toBeNull();
  expect(await download(blinded, file.url)).toBeNull();
  await extract(blinded, datasetId);
  expect(await readsBy(trial, downloader)).toEqual(readsOfAll('EXTRACT'));
  expect([await readsBy(trial, creator), await readsBy(trial, blinded)]).toEqual([[], []]);
});

test.each([
  ['in the API', (reader, job) => waitForImport(reader, job)],
  ['as CSV', (reader, job) => download(reader, `/import-logs/${job.split('_')[1]}`)],
])("an import's log is recorded %s", async (_name, read) => {
  const reader = await newReader();
  const job = await startImport(reader, 'tableImport', environmentId, table, {
    mapping,
    options: { dryRun: true },
  });
  await waitForJob(reader, job);
  expect(await readsBy(trial, reader)).toEqual([]);
  await read(reader, job);
  expect(await readsBy(trial, reader)).toEqual(readOfOne('IMPORT_LOG'));
});

test('the download of a queued file is recorded', async () => {
  const reader = await newReader();
  const id = await queueFile(reader, environmentId, table);
  const url = `/queued-files/${id.split('_')[1]}`;
  expect(await download(trial.as('study-data-manager'), url)).toBeNull();
  expect((await download(reader, url)).text).toBe(table);
  expect(await readsBy(trial, reader)).toEqual(['- QUEUED_FILE']);
});

test("a rule's recipient is recorded, whether or not the value sends the mail", async () => {
  const reader = await newReader();
  const blinded = await newReader('study-data-manager');
  const to = [reader, blinded].map(({ username }) => addressOf(username));
  await author.must('rulesAdd', { environmentId, xml: armRule('TELL', email(to.join())) });
  await save(author, { ARM: 'PLACEBO' });
  expect(await readsBy(trial, reader)).toEqual(readOfOne('RULE_MAIL'));
  await save(author, { ARM: 'ACTIVE' });
  expect((await smtp.next(to[0])).text).toContain(label);
  expect([await readsBy(trial, reader), await readsBy(trial, blinded)]).toEqual([readOfOne('RULE_MAIL'), []]);
});

describe('when the record cannot be written', () => {
  async function breakRecording() {
    await trial.sql('ALTER TABLE sealed_reads ADD CONSTRAINT broken CHECK (FALSE) NOT VALID');
    onTestFinished(() => trial.sql('ALTER TABLE sealed_reads DROP CONSTRAINT broken'));
  }

  test('no field or file gives the value, and blinded users go on working', async () => {
    const reader = await newReader();
    await breakRecording();
    expect(await readNode(formId, 'items { value }')(reader)).toMatchObject({
      data: { node: { items: null } },
      errors: [{ path: ['node', 'items'] }],
    });
    const response = await reader.fetch(envelope.url);
    expect([response.status, (await response.text()).includes('ACTIVE')]).toEqual([500, false]);
    expect((await readNode(formId, 'items { value }')(trial.as('site-crc'))).errors).toBeUndefined();
  });

  test("the operator's export writes nothing", async () => {
    await breakRecording();
    const written = [];
    await expect(
      exportStudy(trial.runtime, environmentId, async (text) => written.push(text)),
    ).rejects.toThrow('broken');
    expect(written).toEqual([]);
  });
});

test("the operator's export is recorded", async () => {
  await exportStudy(trial.runtime, environmentId, async () => {});
  expect(await readsBy(trial, { username: 'operator' })).toEqual(readsOfAll('STUDY_EXPORT'));
});

test('no INSERT runs for a user whose roles have no level on any tag', async () => {
  const insert = spyForTest(ReadRecorder.prototype, 'insert');
  await trial.as('site-crc').casebook(participantId);
  await trial.as('site-crc').environment('auditEntries { totalCount }');
  expect(insert).not.toHaveBeenCalled();
});

test('the records cannot be changed', async () => {
  for (const statement of [
    'UPDATE sealed_reads SET tag = tag',
    'DELETE FROM sealed_reads',
    'TRUNCATE sealed_reads',
  ])
    await expect(trial.sql(statement)).rejects.toThrow('is not allowed on sealed_reads');
});

test('the server does not start if a field returns values without recording the read', () => {
  const schema = buildSchema('type Query { latest: [ItemValue] } type ItemValue { value: String }');
  for (const name of ['Query', 'ItemValue'])
    for (const field of Object.values(schema.getType(name).getFields()))
      field.extensions = { guard: 'FORM_READ' };
  expect(() => recordReads(schema)).toThrow('need an entry in RECORDED_FIELDS: Query.latest.');
});
