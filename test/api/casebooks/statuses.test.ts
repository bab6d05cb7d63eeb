import { describe, expect, onTestFinished, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');
const { environmentId, siteIds, visit, signing } = await casebookMaker(trial);
const STATUSES = 'form { status event { status } }';
const statuses = ({ form }) => `${form.status} in ${form.event.status}`;
const reason = 'For the test';

describe('events', () => {
  test.each([
    ['scheduled', ['SKIPPED', 'SCHEDULED', 'STOPPED', 'DATA_ENTRY_STARTED'], 'SKIPPED'],
    ['started', ['STOPPED', 'DATA_ENTRY_STARTED'], 'COMPLETED'],
    ['complete', ['DATA_ENTRY_STARTED', 'COMPLETED'], 'STOPPED'],
    ['scheduled', [], 'NOT_SCHEDULED'],
  ])('a %s one goes through %j, and then not to %s', async (stage, path, refused) => {
    const { eventId } = await visit(stage);
    for (const status of path)
      expect(
        (await crc.must('eventStatusChange', { eventId, status, reason }, 'event { status }')).event.status,
      ).toBe(status);
    await expectUserError(
      trial,
      'site-crc',
      'eventStatusChange',
      { eventId, status: refused },
      'INVALID',
      'status',
    );
  });

  test('a completed event is reopened only with a reason', async () => {
    const input = { eventId: (await visit()).eventId, status: 'DATA_ENTRY_STARTED' };
    await expectUserError(trial, 'site-crc', 'eventStatusChange', input, 'REASON_REQUIRED', 'reason');
  });

  test('a skipped event accepts no values', async () => {
    const { eventId, formId } = await visit('scheduled');
    await crc.must('eventStatusChange', { eventId, status: 'SKIPPED' });
    await expectForbidden(
      trial,
      'site-crc',
      'formSave',
      { formId, values: values({ SYSBP: '1' }) },
      'FORM_EDIT',
      'EVENT_SKIPPED',
    );
  });

  test("an event's status follows its forms", async () => {
    const participant = await crc.participant('101-001');
    const [vitals, history] = participant.event('SCREENING').forms.map(({ id }) => ({ formId: id }));
    expect(statuses(await crc.must('formComplete', vitals, STATUSES))).toBe('COMPLETE in DATA_ENTRY_STARTED');
    expect(statuses(await crc.must('formRemove', { ...history, reason }, STATUSES))).toBe(
      'IN_PROGRESS in COMPLETED',
    );
    expect(statuses(await crc.must('formRestore', { ...history, reason }, STATUSES))).toBe(
      'IN_PROGRESS in DATA_ENTRY_STARTED',
    );
    expect(statuses(await crc.must('formComplete', history, STATUSES))).toBe('COMPLETE in COMPLETED');
    expect(statuses(await crc.must('formClear', { ...history, reasonForChange: reason }, STATUSES))).toBe(
      'NOT_STARTED in DATA_ENTRY_STARTED',
    );
    await crc.must('eventStatusChange', { eventId: participant.events[0].id, status: 'COMPLETED' });
    expect(statuses(await crc.must('formSave', { ...history, values: values({ SEX: 'F' }) }, STATUSES))).toBe(
      'IN_PROGRESS in DATA_ENTRY_STARTED',
    );
  });
});

describe('forms', () => {
  test.each(['formReopen', 'formClear'])(
    '%s of a complete form needs a reason and the current version',
    async (name) => {
      const { formId } = await visit();
      await expectUserError(trial, 'site-crc', name, { formId }, 'REASON_REQUIRED', 'reasonForChange');
      await expectUserError(
        trial,
        'site-crc',
        name,
        { formId, reasonForChange: reason, expectedVersion: 0 },
        'VERSION_CONFLICT',
        'expectedVersion',
      );
      const { form } = await crc.must(
        name,
        { formId, reasonForChange: reason },
        'form { items { oid row value } dataQueries { id } }',
      );
      expect([valueOf(form, 'SYSBP'), form.dataQueries]).toEqual([name === 'formClear' ? null : '120', []]);
    },
  );

  test('clearing needs Edit on a withheld item, answered or not', async () => {
    const formId = (await crc.participant('101-002')).form('DOSING').id;
    await expectForbidden(trial, 'site-crc', 'formClear', { formId }, 'FORM_EDIT', 'FORM_LEVEL_TOO_LOW');
    await trial.as('pharmacist').must('formClear', { formId });
    await expectForbidden(trial, 'site-crc', 'formClear', { formId }, 'FORM_EDIT', 'FORM_LEVEL_TOO_LOW');
  });

  test('a required item without an answer gets a query at completion, which closes when it is answered', async () => {
    const { formId } = await visit('scheduled');
    const QUERIES = 'form { dataQueries { id automatic status item { oid } } }';
    const summary = ({ form }) => form.dataQueries.map(({ item, status }) => `${item.oid} ${status}`).sort();
    const save = async (change) =>
      summary(
        await crc.must('formSave', { formId, values: values(change), reasonForChange: reason }, QUERIES),
      );
    const completed = await crc.must('formComplete', { formId }, QUERIES);
    expect(summary(completed)).toEqual(['DIABP NEW', 'SYSBP NEW']);

    await manager.must('dataQueryClose', {
      dataQueryId: completed.form.dataQueries.find(({ item }) => item.oid === 'DIABP').id,
    });
    expect(await save({ SYSBP: '120' })).toEqual(['DIABP CLOSED', 'SYSBP CLOSED']);
    expect(await save({ SYSBP: null })).toEqual(['DIABP CLOSED', 'SYSBP CLOSED_MODIFIED', 'SYSBP NEW']);
    await crc.must('formReopen', { formId, reasonForChange: reason });
    expect(await save({ NOTES: 'Later' })).toContain('SYSBP NEW');
    expect(await save({ SYSBP: '121' })).not.toContain('SYSBP NEW');
  });

  test('only a repeating form can be repeated', async () => {
    await expectUserError(
      trial,
      'site-crc',
      'formRepeat',
      { formId: (await visit('scheduled')).formId },
      'DUPLICATE',
      'formId',
    );
  });
});

test.each(['participant', 'event', 'form'])(
  'a removed %s stays readable, takes no changes and has its queries closed',
  async (noun) => {
    const ids = await visit('started');
    const input = { [`${noun}Id`]: ids[`${noun}Id`], reason };
    const edit = { formId: ids.formId, values: values({ SYSBP: '1' }) };
    await manager.must('dataQueryOpen', { formId: ids.formId, itemOid: 'SYSBP', text: 'Sure?' });
    await expectUserError(
      trial,
      'study-data-manager',
      `${noun}Remove`,
      { ...input, reason: ' ' },
      'REASON_REQUIRED',
      'reason',
    );
    await expectUserError(trial, 'study-data-manager', `${noun}Restore`, input, 'INVALID', `${noun}Id`);

    await manager.must(`${noun}Remove`, input);
    const form = await crc.node(ids.formId, 'items { oid row value } dataQueries { status }');
    expect([valueOf(form, 'SYSBP'), form.dataQueries]).toEqual(['120', [{ status: 'CLOSED_MODIFIED' }]]);
    await expectForbidden(trial, 'site-crc', 'formSave', edit, 'FORM_EDIT', `${noun.toUpperCase()}_REMOVED`);
    await manager.must(`${noun}Restore`, input);
    await crc.must('formSave', edit);
  },
);

describe.each([
  ['environmentStatusChange', { environmentId }, 'STUDY'],
  ['siteStatusChange', { siteId: siteIds[0] }, 'SITE'],
])('%s', (name, target, prefix) => {
  test.each(['FROZEN', 'LOCKED'])('to %s stops every role, and can be undone', async (status) => {
    const { participantId, eventId, formId } = await visit();
    await expectForbidden(
      trial,
      'site-data-manager',
      name,
      { ...target, status },
      'ENVIRONMENT_CHANGE_STATUS',
    );
    await manager.must(name, { ...target, status });
    onTestFinished(() => trial.as('admin').must(name, { ...target, status: 'AVAILABLE' }));

    const attempts = [
      ['study-data-manager', 'formSave', { formId, values: values({ SYSBP: '1' }), reasonForChange: reason }],
      ['study-data-manager', 'participantAdd', { siteId: siteIds[0], label: 'late' }],
      ['study-data-manager', 'participantReassign', { participantId, siteId: siteIds[1], reason }],
      ['study-data-manager', 'eventRemove', { eventId, reason }],
      ['site-crc', 'participantContactUpdate', { participantId, firstName: 'Late' }],
      ['site-investigator', 'eventSign', await signing(eventId)],
    ];
    for (const [username, mutation, input] of attempts) {
      expect((await trial.as(username).mutate(mutation, input)).error.reason).toBe(`${prefix}_${status}`);
    }
    const { error } = await manager.mutate('dataQueryOpen', { formId, text: 'Why?' });
    expect(error?.reason).toBe(status === 'FROZEN' ? undefined : `${prefix}_LOCKED`);
  });
});
