import { randomUUID } from 'node:crypto';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { values } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { expectNoChanges } from '../../support/expectations.js';
import { makeDataset } from '../../support/extracts.js';
import { codeOfTerm } from '../../support/meddra.js';
import { holdTable, startNode } from '../../support/nodes.js';
import { signedInParticipant } from '../../support/participate.js';
import { plantStudy } from '../../support/planted-study.js';
import { spyForTest } from '../../support/spies.js';
import { studyIds } from '../../support/team.js';
import { trialForFile, trialForTest } from '../../support/trial.js';

// Without a worker, nothing is posted to it.
const HOOK = 'https://partner.example.org/hooks';
const trial = await trialForFile({ worker: false, webhookTargets: [new URL(HOOK)] });
const secondNode = await startNode(trial);
afterAll(() => secondNode.stop());
const { siteIds, studyId, environmentId, definitions } = await casebookMaker(trial);
const [crc, manager] = ['site-crc', 'study-data-manager'].map(trial.as);

const toGraphQLLiteral = (input) => JSON.stringify(input).replace(/"(\w+)":/g, '$1:');
const mutationField = (name, input, selection) =>
  `${name}(input: ${toGraphQLLiteral(input)}) { ${selection} userErrors { code } }`;

/** Returns a function that sends these mutations with the same key each time, to either node. */
function idempotentSender(username, mutations, key = randomUUID()) {
  return (node = trial) =>
    node.as(username).post({ query: `mutation { ${mutations} }` }, { 'idempotency-key': key });
}
const addParticipant = (label) =>
  mutationField('participantAdd', { siteId: siteIds[0], label }, 'participant { id label }');
const countEnrolled = async (label) =>
  (await trial.sql('SELECT FROM participants WHERE label = $1', [label])).length;

async function newVisit() {
  const { id: participantId } = (
    await crc.must(
      'participantAdd',
      { siteId: siteIds[0], label: randomUUID().slice(0, 8) },
      'participant { id }',
    )
  ).participant;
  const visit = { participantId, definitionId: definitions.SCREENING, startDate: '2026-06-01' };
  const { event } = await crc.must('eventSchedule', visit, 'event { id forms { id } }');
  return { participantId, eventId: event.id, formId: event.forms[0].id };
}

async function expectReplayed(username, mutation) {
  const send = idempotentSender(username, mutation);
  const first = await send();
  const [[name, payload]] = Object.entries(first.data);
  expect([first.errors, first.extensions, payload.userErrors]).toEqual([undefined, undefined, []]);
  expect(JSON.stringify(payload)).not.toContain('null');
  const { data, errors, extensions } = await expectNoChanges(trial, () => send(secondNode));
  expect({ data, errors, extensions }).toEqual({ data: first.data, extensions: { replayed: [name] } });
  return payload;
}

test('a retry on another node writes nothing, and gives the same payload of every kind', async () => {
  const { participantId, eventId, formId } = await newVisit();
  await expectReplayed('site-crc', addParticipant('ONCE'));
  await expectReplayed(
    'site-crc',
    mutationField('formSave', { formId, values: values({ SYSBP: '120' }) }, 'form { id version }'),
  );
  await expectReplayed(
    'site-crc',
    mutationField('annotationAdd', { formId, itemOid: 'SYSBP', text: 'Seated' }, 'event { id } form { id }'),
  );
  await expectReplayed(
    'site-crc',
    mutationField('profileUpdate', { fullName: 'Casey' }, 'user { fullName }'),
  );
  // The event is now locked, so the guard would deny this mutation if the replay checked it.
  await expectReplayed('study-data-manager', mutationField('eventLock', { eventId }, 'event { locked }'));
  await expectReplayed(
    'study-data-manager',
    mutationField('designTagSet', { studyId, name: 'labs' }, 'design { version } warnings'),
  );
  const datasetId = await makeDataset(manager);
  await expectReplayed(
    'study-data-manager',
    mutationField('datasetRun', { datasetId, format: 'CSV' }, 'job { id }').replace('"CSV"', 'CSV'),
  );

  const daily = { format: 'CSV', frequency: 'DAILY', time: '02:30', timeZone: 'UTC', retentionDays: 1 };
  const { schedule } = await trial
    .as('admin')
    .must('extractScheduleCreate', { ...daily, datasetId, runAs: 'study-data-manager' }, 'schedule { id }');
  await expectReplayed(
    'admin',
    mutationField('extractScheduleDelete', { scheduleId: schedule.id }, 'deletedId'),
  );

  const adverse = { participantId, definitionId: definitions.ADVERSE_EVENTS, formOid: 'ADVERSE_EVENT' };
  const { form } = await expectReplayed('site-crc', mutationField('commonFormAdd', adverse, 'form { id }'));
  await crc.must('formSave', { formId: form.id, values: values({ TERM: 'Queasy' }) });
  const { items } = await trial
    .as('coder')
    .node(form.id, 'items { coding { itemOid row expectedVersion: version } }');
  const codings = [{ formId: form.id, ...items.find(({ coding }) => coding).coding }];
  const coded = await expectReplayed(
    'coder',
    mutationField('codingsAssign', { codings, lltCode: codeOfTerm('Nausea') }, 'codings { term { ptName } }'),
  );
  expect(coded.codings).toHaveLength(1);

  await trial.sql(`UPDATE users SET admin = TRUE WHERE username = 'study-data-manager'`);
  onTestFinished(() => trial.sql(`UPDATE users SET admin = FALSE WHERE username = 'study-data-manager'`));
  const [design] = (await manager.node(studyId, 'design { forms { oid versions { oid } } }')).design.forms;
  const entry = { studyId, formOid: design.oid, versionOid: design.versions[0].oid, name: 'Kept' };
  await expectReplayed(
    'study-data-manager',
    mutationField('libraryEntryAdd', entry, 'libraryEntry { id name }'),
  );
});

test('a retry writes nothing when the first attempt committed and then failed', async () => {
  const { db } = trial.runtime;
  const transaction = db.transaction.bind(db);
  spyForTest(db, 'transaction').mockImplementationOnce(async (...work) => {
    await transaction(...work);
    throw new Error('Connection terminated');
  });
  const send = idempotentSender('site-crc', addParticipant('SURVIVOR'));
  expect((await send()).errors[0].extensions.code).toBe('UNAVAILABLE');
  expect((await expectNoChanges(trial, () => send(secondNode))).data.participantAdd).toMatchObject({
    participant: { label: 'SURVIVOR' },
    userErrors: [],
  });
});

test('a write whose key cannot be recorded is undone', async () => {
  const send = idempotentSender('site-crc', addParticipant('UNDONE'));
  await trial.sql('ALTER TABLE idempotency_keys ADD CONSTRAINT broken CHECK (FALSE) NOT VALID');
  const { errors } = await expectNoChanges(trial, send);
  await trial.sql('ALTER TABLE idempotency_keys DROP CONSTRAINT broken');
  expect(errors[0].extensions.code).toBe('INTERNAL_SERVER_ERROR');
  expect([(await send()).extensions, await countEnrolled('UNDONE')]).toEqual([undefined, 1]);
});

/** Sends two requests so that both look up the key before either can record it. */
async function sendConcurrently(one, other) {
  const { release, waiting } = await holdTable(trial, 'idempotency_keys', 'SHARE');
  const answers = Promise.all([one(trial), other(secondNode)]);
  await waiting(2);
  await release();
  return answers;
}

test('of two attempts at once, one writes and the other replays', async () => {
  const { formId } = await newVisit();
  // Run twice, the first mutation would fail as a duplicate, and the second would open two queries.
  for (const send of [
    idempotentSender('site-crc', addParticipant('RACED')),
    idempotentSender(
      'site-monitor',
      mutationField('dataQueryOpen', { formId, itemOid: 'SYSBP', text: 'Why?' }, 'dataQuery { id }'),
    ),
  ]) {
    const [one, other] = await sendConcurrently(send, send);
    expect([one.errors, other.errors, one.data]).toEqual([undefined, undefined, other.data]);
    expect([one, other].filter(({ extensions }) => extensions?.replayed)).toHaveLength(1);
  }
  expect((await crc.node(formId, 'dataQueries { id }')).dataQueries).toHaveLength(1);
});

test('a key is for one request of one caller, for a day', async () => {
  const key = randomUUID();
  const answers = await sendConcurrently(
    idempotentSender('site-crc', addParticipant('A'), key),
    idempotentSender('site-crc', addParticipant('B'), key),
  );
  expect(answers.flatMap(({ errors = [] }) => errors.map(({ extensions }) => extensions.code))).toEqual([
    'IDEMPOTENCY_KEY_REUSED',
  ]);
  expect((await countEnrolled('A')) + (await countEnrolled('B'))).toBe(1);

  const another = idempotentSender('site-crc', addParticipant('C'), key);
  expect(await expectNoChanges(trial, another)).toMatchObject({
    status: 422,
    errors: [{ extensions: { code: 'IDEMPOTENCY_KEY_REUSED' } }],
  });
  await idempotentSender('site-investigator', addParticipant('D'), key)();
  expect(await countEnrolled('D')).toBe(1);

  const stored = async () => (await trial.sql('SELECT FROM idempotency_keys')).length;
  const before = await stored();
  await trial.sql(`UPDATE idempotency_keys SET expires_at = expires_at - interval '24 hours'`);
  await another();
  expect([await countEnrolled('C'), (await another()).extensions.replayed]).toEqual([1, ['participantAdd']]);
  expect(await stored()).toBe(Math.max(1, before - 10));
  expect((await idempotentSender('site-crc', addParticipant('E'), 'k'.repeat(256))()).status).toBe(400);
});

test('variables count by their values, in any order', async () => {
  const headers = { 'idempotency-key': randomUUID() };
  const query = 'mutation ($input: ParticipantAddInput!) { participantAdd(input: $input) { __typename } }';
  const send = (input) => crc.post({ query, variables: { input } }, headers);
  await send({ siteId: siteIds[0], label: 'ORDER' });
  expect((await send({ label: 'ORDER', siteId: siteIds[0] })).extensions.replayed).toEqual([
    'participantAdd',
  ]);
  expect((await send({ label: 'OTHER', siteId: siteIds[0] })).status).toBe(422);
});

test('of several mutations, a retry replays those that were committed and runs the rest', async () => {
  const { id: participantId } = (
    await crc.must('participantAdd', { siteId: siteIds[0], label: 'TAKEN' }, 'participant { id }')
  ).participant;
  const send = idempotentSender(
    'site-crc',
    `a: ${addParticipant('FIRST')} b: ${addParticipant('TAKEN')} c: ${addParticipant('THIRD')}`,
  );
  const first = await send();
  expect(first.data.b.userErrors).toEqual([{ code: 'DUPLICATE' }]);
  await manager.must('participantLabelUpdate', { participantId, label: 'FREED', reason: 'Mistyped' });
  expect(await send(secondNode)).toMatchObject({
    data: { ...first.data, b: { participant: { label: 'TAKEN' }, userErrors: [] } },
    extensions: { replayed: ['a', 'c'] },
  });
});

test('a replay holds nothing that the caller may no longer read', async () => {
  const { participantId, formId } = await newVisit();
  const send = idempotentSender(
    'site-crc',
    mutationField('formSave', { formId, values: values({ SYSBP: '133' }) }, 'form { items { value } }'),
  );
  expect(JSON.stringify((await send()).data)).toContain('133');
  await manager.must('participantReassign', { participantId, siteId: siteIds[1], reason: 'Moved' });
  expect(await send()).toMatchObject({
    data: { formSave: { form: null, userErrors: [] } },
    extensions: { replayed: ['formSave'] },
  });
});

test("a participant's retry replays their own form, with what is blinded still withheld", async () => {
  const study = await trialForTest({ empty: true, worker: false });
  const self = await signedInParticipant(study, (await plantStudy(study.runtime)).ids.home[0]);
  const [{ id: formId }] = (await self.query('{ participate { forms { id } } }')).participate.forms;
  const send = idempotentSender(
    '',
    mutationField(
      'ownFormSave',
      { formId, values: values({ plain: 'Mine' }) },
      'form { version items { value withheld } }',
    ),
  );
  const { data } = await send({ as: () => self });
  expect(data.ownFormSave.form.items).toEqual(
    expect.arrayContaining([
      { value: 'Mine', withheld: false },
      { value: null, withheld: true },
    ]),
  );
  expect(await send({ as: () => self })).toMatchObject({ data, extensions: { replayed: ['ownFormSave'] } });
});

test('a secret is given once, and only IDs are stored', async () => {
  const { participantId } = await newVisit();
  const invite = mutationField(
    'participantInvite',
    { participantId, delivery: 'IN_CLINIC' },
    'accessCode participant { id }',
  ).replace('"IN_CLINIC"', 'IN_CLINIC');
  const send = idempotentSender(
    'site-crc',
    `${invite} ${mutationField('mfaEnrol', { password: PASSWORD }, 'enrolment { secret }')}`,
  );
  expect((await send()).data).toMatchObject({
    participantInvite: { accessCode: expect.any(String) },
    mfaEnrol: { enrolment: { secret: expect.any(String) } },
  });
  expect((await expectNoChanges(trial, send)).data).toEqual({
    participantInvite: { accessCode: null, participant: { id: participantId }, userErrors: [] },
    mfaEnrol: { enrolment: null, userErrors: [] },
  });
  const references = (await trial.sql('SELECT steps FROM idempotency_keys')).flatMap(({ steps }) =>
    Object.values(steps).flat(),
  );
  expect(references).toContain(participantId);
  expect(references.filter((each) => !each.itemOid && !/^[A-Za-z]+_[\da-f-]{36}$/.test(each))).toEqual([]);
});

test("a token's or a webhook's secret is given once, and its record each time", async () => {
  async function expectSecretOnce(username, mutation, secret) {
    const send = idempotentSender(username, mutation.replace('"PARTICIPANT_VIEW"', 'PARTICIPANT_VIEW'));
    const [[name, payload]] = Object.entries((await send()).data);
    expect(payload).toMatchObject({ [secret]: expect.any(String), userErrors: [] });
    const { data, errors } = await expectNoChanges(trial, () => send(secondNode));
    expect([data, errors]).toEqual([{ [name]: { ...payload, [secret]: null } }, undefined]);
    expect(JSON.stringify(await trial.sql('SELECT * FROM idempotency_keys'))).not.toContain(payload[secret]);
    return payload;
  }
  const request = { name: 'Once', password: PASSWORD, actions: ['PARTICIPANT_VIEW'] };
  const { apiToken } = await expectSecretOnce(
    'site-crc',
    mutationField('apiTokenCreate', request, 'token apiToken { id }'),
    'token',
  );
  await expectReplayed(
    'site-crc',
    mutationField('apiTokenRevoke', { apiTokenId: apiToken.id }, 'apiToken { status }'),
  );
  const { user } = await expectReplayed(
    'admin',
    mutationField('serviceAccountCreate', { username: 'robot' }, 'user { id }'),
  );
  const roleId = (await studyIds(trial)).roles['study-viewer'];
  await expectReplayed(
    'admin',
    mutationField('userRoleSet', { userId: user.id, environmentId, roleId }, 'user { id }'),
  );
  const forRobot = mutationField(
    'serviceAccountTokenCreate',
    { ...request, userId: user.id },
    'token apiToken { id }',
  );
  await expectSecretOnce('admin', forRobot, 'token');

  const hook = { environmentId, url: HOOK, runAs: 'site-monitor' };
  const selection = 'secret webhook { id }';
  const webhookId = (
    await expectSecretOnce('admin', mutationField('webhookCreate', hook, selection), 'secret')
  ).webhook.id;
  await expectSecretOnce('admin', mutationField('webhookSecretRotate', { webhookId }, selection), 'secret');
  await expectReplayed(
    'admin',
    mutationField('webhookUpdate', { webhookId, paused: true }, 'webhook { paused }'),
  );
  await expectReplayed('admin', mutationField('webhookDelete', { webhookId }, 'deletedId'));
});
