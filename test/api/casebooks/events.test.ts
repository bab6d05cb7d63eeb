import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { Client, valueOf, values } from '../../support/client.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { expectForbidden, expectUserError, lastAudit } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');
const [screening, baseline, followUp, adverse] = (
  await crc.environment('eventDefinitions { id }')
).eventDefinitions.map(({ id }) => id);
const { visit } = await casebookMaker(trial);
const participantId = (await crc.participant('101-020')).id;
const scheduleInput = (definitionId, startDate = '2026-06-01') => ({
  participantId,
  definitionId,
  startDate,
});

test('a scheduled event has its forms, and the first value starts the form and the event', async () => {
  const { event } = await crc.must(
    'eventSchedule',
    scheduleInput(baseline),
    'event { status forms { id name status } }',
  );
  expect(event.status).toBe('SCHEDULED');
  expect(event.forms.map(({ name, status }) => `${name} ${status}`)).toEqual(
    ['Dosing', 'Genotype', 'Follow-up contact'].map((name) => `${name} NOT_STARTED`),
  );
  const { form } = await crc.must(
    'formSave',
    { formId: event.forms[0].id, values: values({ KIT: 'K-1' }) },
    'form { status event { status } }',
  );
  expect(form).toEqual({ status: 'IN_PROGRESS', event: { status: 'DATA_ENTRY_STARTED' } });
});

test('simultaneous occurrences of a repeating event get their own numbers', async () => {
  const results = await Promise.all(
    [1, 2, 3].map(() => crc.must('eventSchedule', scheduleInput(followUp), 'event { repeat }')),
  );
  expect(results.map(({ event }) => event.repeat).sort()).toEqual([1, 2, 3]);
});

test('an event that does not repeat is not scheduled twice', () =>
  expectUserError(trial, 'site-crc', 'eventSchedule', scheduleInput(screening), 'DUPLICATE', 'definitionId'));

test('a day that does not exist is refused on its field', () =>
  expectUserError(
    trial,
    'site-crc',
    'eventSchedule',
    scheduleInput(followUp, '2026-02-29'),
    'INVALID',
    'startDate',
  ));

test.each(['Pacific/Kiritimati', 'America/Los_Angeles'])(
  'a date reads the same on a server in %s',
  async (zone) => {
    vi.stubEnv('TZ', zone);
    onTestFinished(() => void vi.unstubAllEnvs());
    const { event } = await crc.must(
      'eventSchedule',
      scheduleInput(followUp, '2026-03-08'),
      'event { startDate }',
    );
    expect(event.startDate).toBe('2026-03-08');
  },
);

test('a common event needs Edit on its form', async () => {
  await expectForbidden(
    trial,
    'geneticist',
    'eventSchedule',
    scheduleInput(adverse),
    'COMMON_FORM_ADD',
    'FORM_LEVEL_TOO_LOW',
  );
  expect(
    (await crc.must('eventSchedule', scheduleInput(adverse), 'event { forms { name } }')).event.forms,
  ).toEqual([{ name: 'Adverse event' }]);
});

test('a lock stops edits and queries until it is lifted', async () => {
  const participant = await crc.participant('101-002');
  const eventId = participant.event('SCREENING').id;
  const formId = participant.form('VITALS').id;
  const edit = { formId, values: values({ SYSBP: '1' }) };
  const [query] = (await crc.environment('dataQueries(first: 1) { nodes { id } }')).dataQueries.nodes;

  expect(
    (await manager.must('eventLock', { eventId, reason: 'Interim analysis' }, 'event { locked }')).event
      .locked,
  ).toBe(true);
  expect(await lastAudit(trial, participant.id)).toEqual([
    'study-data-manager EVENT_LOCKED false>true (Interim analysis)',
  ]);
  await expectForbidden(trial, 'study-data-manager', 'formSave', edit, 'FORM_EDIT', 'EVENT_LOCKED');
  await expectForbidden(
    trial,
    'site-monitor',
    'dataQueryOpen',
    { formId, text: 'Why?' },
    'QUERY_WRITE',
    'EVENT_LOCKED',
  );
  await expectForbidden(
    trial,
    'site-monitor',
    'dataQueryClose',
    { dataQueryId: query.id },
    'QUERY_CLOSE',
    'EVENT_LOCKED',
  );

  await manager.must('eventUnlock', { eventId });
  expect(await crc.mutate('formSave', edit)).toEqual({ userErrors: [] });
});

test('mutations in one request see what the earlier ones did', async () => {
  const participant = await crc.participant('101-003');
  const save = `formSave(input: { formId: "${participant.form('VITALS').id}", values: [{ oid: "SYSBP", value: "1" }] }) { form { event { locked } } }`;
  const { data, errors } = await manager.request(
    `mutation { a: ${save} b: eventLock(input: { eventId: "${participant.events[0].id}" }) { event { locked } } c: ${save} }`,
  );
  expect(data).toEqual({
    a: { form: { event: { locked: false } } },
    b: { event: { locked: true } },
    c: null,
  });
  expect(errors[0].extensions.reason).toBe('EVENT_LOCKED');
});

describe('dates', () => {
  test.each([
    [{ endDate: '2026-05-31' }, 'INVALID', 'endDate'],
    [{ startDate: '2026-06-31' }, 'INVALID', 'startDate'],
    [{ startDate: null }, 'INVALID', 'startDate'],
    [{ startDate: '2026-06-02', expectedVersion: 0 }, 'VERSION_CONFLICT', 'expectedVersion'],
    [{ startDate: '2026-06-02' }, 'REASON_REQUIRED', 'reasonForChange'],
  ])('%j is refused for a completed visit', async (dates, code, field) => {
    await expectUserError(
      trial,
      'site-crc',
      'eventDatesUpdate',
      { eventId: (await visit()).eventId, ...dates },
      code,
      field,
    );
  });

  test('an end before the start is refused when scheduling', () =>
    expectUserError(
      trial,
      'site-crc',
      'eventSchedule',
      { ...scheduleInput(followUp), endDate: '2026-05-31' },
      'INVALID',
      'endDate',
    ));

  test('an omitted date is unchanged, and a changed date marks its closed query as modified', async () => {
    const { eventId } = await visit('scheduled');
    for (const eventDate of ['START_DATE', 'END_DATE']) {
      const { dataQuery } = await manager.must(
        'dataQueryOpen',
        { eventId, eventDate, text: 'Sure?' },
        'dataQuery { id }',
      );
      await manager.must('dataQueryClose', { dataQueryId: dataQuery.id });
    }
    const input = { eventId, endDate: '2026-06-03', reasonForChange: 'Stayed over' };
    const { event } = await crc.must(
      'eventDatesUpdate',
      input,
      'event { startDate endDate dataQueries { eventDate status } notes { kind eventDate text } }',
    );
    expect(event).toEqual({
      startDate: '2026-06-01',
      endDate: '2026-06-03',
      dataQueries: [
        { eventDate: 'START_DATE', status: 'CLOSED' },
        { eventDate: 'END_DATE', status: 'CLOSED_MODIFIED' },
      ],
      notes: [{ kind: 'REASON_FOR_CHANGE', eventDate: 'END_DATE', text: 'Stayed over' }],
    });
  });
});

test('a common form is an occurrence of its own, without a date', async () => {
  const input = {
    participantId: (await visit('scheduled')).participantId,
    definitionId: adverse,
    formOid: 'ADVERSE_EVENT',
  };
  await crc.must('commonFormAdd', input);
  expect((await crc.must('commonFormAdd', input, 'form { event { repeat startDate } }')).form.event).toEqual({
    repeat: 2,
    startDate: null,
  });
  await expectUserError(
    trial,
    'site-crc',
    'commonFormAdd',
    { ...input, formOid: 'VITALS' },
    'INVALID',
    'formOid',
  );
  await expectUserError(
    trial,
    'site-crc',
    'commonFormAdd',
    { ...input, definitionId: followUp },
    'INVALID',
    'definitionId',
  );
});

test('a consent keeps its results while it is signed, and catches up once it is withdrawn', async () => {
  const { edit, publish } = await demoDesigner(trial);
  const calculation =
    "instance('clinicaldata')//StudyEventData[@OpenClinica:Current='Yes']/@OpenClinica:StartDate";
  await edit('designEventAdd', { name: 'Home', eventOid: 'HOME' });
  await edit('designFormAdd', { eventOid: 'HOME', formOid: 'ICF', name: 'Consent', consent: true });
  await edit('designVersionUpload', {
    formOid: 'ICF',
    xlsForm: await xlsForm([{ oid: 'day', calculation }]),
  });
  await publish();
  const { definitions } = await casebookMaker(trial);
  const { event } = await crc.must(
    'eventSchedule',
    scheduleInput(definitions.HOME),
    'event { id forms { id version versionOid } }',
  );
  const [{ id: formId, version: expectedVersion, versionOid }] = event.forms;
  const invitation = { participantId, delivery: 'IN_CLINIC' };
  const { accessCode } = await crc.must('participantInvite', invitation, 'accessCode');
  const { token } = await trial.anonymous.must('participateLogin', { accessCode }, 'token');
  const signer = { participantLabel: '101-020', accessCode, name: 'Ada Example' };
  await new Client(trial.url, token).must('consentSign', { formId, expectedVersion, versionOid, ...signer });

  const day = async () => valueOf(await crc.node(formId, 'items { oid row value }'), 'day');
  await crc.must('eventDatesUpdate', { eventId: event.id, startDate: '2026-06-02', reasonForChange: 'Typo' });
  expect(await day()).toBe('2026-06-01');
  await crc.must('consentWithdraw', { formId, reason: 'Wrong date' });
  expect(await day()).toBe('2026-06-02');
});
