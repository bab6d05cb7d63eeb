import { describe, expect, onTestFinished, test } from 'vitest';
import { Client, valueOf, values } from '../../support/client.js';
import { xlsForm } from '../../support/designer.js';
import { expectNoChanges, expectForbidden, expectUserError, lastAudit } from '../../support/expectations.js';
import { homeStudy, ownForms } from '../../support/participate.js';
import { insert, query, ruleFile } from '../../support/rules.js';
import { managerHolding } from '../../support/sealing.js';
import { smtpForFile } from '../../support/smtp.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');
const { studyId, edit, publish, visit, enrolled } = await homeStudy(trial);

const login = (accessCode) => trial.anonymous.mutate('participateLogin', { accessCode }, 'token');
const isSignedIn = async (client) => !(await client.request('{ participate { __typename } }')).errors;

describe('Participate', () => {
  test('a coordinator invites by mail, sends again, resets, and ends access', async () => {
    const { participantId } = await visit('scheduled');
    const input = { participantId };
    const status = async () => (await manager.node(participantId, 'participateStatus')).participateStatus;
    const requestMailedCode = async (name) => {
      expect((await crc.must(name, input, 'accessCode')).accessCode).toBeNull();
      return /^\w{5}(-\w{5}){3}$/m.exec((await smtp.next('ada@example.org')).text)[0];
    };
    await expectForbidden(trial, 'study-data-manager', 'participantInvite', input, 'PARTICIPANT_INVITE');
    await expectUserError(trial, 'site-crc', 'participantInvite', input, 'INVALID', 'delivery');
    await expectUserError(trial, 'site-crc', 'participantAccessCodeReset', input, 'INVALID', 'participantId');
    await crc.must('participantContactUpdate', { participantId, firstName: 'Ada', email: 'ada@example.org' });

    const first = await requestMailedCode('participantInvite');
    const second = await requestMailedCode('participantInvitationResend');
    expect(await status()).toBe('INVITED');
    expect(JSON.stringify(await trial.sql('SELECT * FROM access_codes'))).not.toContain(
      first.replaceAll('-', '').slice(5),
    );
    const self = new Client(trial.url, (await login(first.toLowerCase().replaceAll('-', ' '))).token);
    expect([await isSignedIn(self), await status()]).toEqual([true, 'ACTIVE']);

    const third = await requestMailedCode('participantAccessCodeReset');
    expect([await isSignedIn(self), (await login(first)).token, (await login(second)).token]).toEqual([
      false,
      null,
      null,
    ]);
    const again = new Client(trial.url, (await login(third)).token);
    await expectForbidden(trial, 'site-monitor', 'participantAccessEnd', input, 'PARTICIPANT_INVITE');
    await crc.must('participantAccessEnd', input);
    expect([await isSignedIn(again), (await login(third)).token, await status()]).toEqual([
      false,
      null,
      'INACTIVE',
    ]);
  });

  test('guesses at a code are limited', async () => {
    const { accessCode } = await enrolled();
    const guesses = await Promise.all(
      Array.from({ length: 12 }, (_, index) => login(`${accessCode.slice(0, 6)}${index}\0`)),
    );
    expect(guesses.filter(({ userErrors }) => userErrors[0].code === 'BAD_CREDENTIALS')).toHaveLength(9);
    expect((await login(accessCode)).userErrors[0].code).toBe('LIMIT_REACHED');
  });

  test('a participant fills in their own form under strict checks, and completes it', async () => {
    const { self, diary: formId, participantId } = await enrolled();
    const userErrorsOf = async (name, more) =>
      (await expectNoChanges(trial, () => self.mutate(name, { formId, ...more }))).userErrors;
    await trial.as('pharmacist').must('formSave', { formId, values: values({ arm: 'Placebo' }) });
    expect(await userErrorsOf('ownFormSave', { values: values({ pain: '11' }) })).toMatchObject([
      { field: ['input', 'values', '0', 'value'] },
    ]);
    expect(await userErrorsOf('ownFormComplete')).toMatchObject([
      { message: expect.stringContaining('pain') },
    ]);

    await self.must('ownFormSave', { formId, values: values({ pain: '3', phone: '555' }) });
    expect(await lastAudit(trial, participantId, 3)).toEqual([
      'participant ITEM_VALUE pain >3',
      'participant ITEM_VALUE phone sealed',
      'participant RESTRICTED_SAVE >',
    ]);
    await self.must('ownFormComplete', { formId });
    const forms = await ownForms(self);
    expect(forms.map(({ name, status }) => `${name} ${status}`)).toEqual([
      'ICF NOT_STARTED',
      'DIARY COMPLETE',
    ]);
    expect(forms[1].items.map(({ value, withheld }) => value ?? withheld)).toEqual(['3', '555', true]);
    expect(await userErrorsOf('ownFormSave', { values: values({ pain: '4' }) })).toHaveLength(1);
    expect((await manager.node(formId, 'dataQueries { id }')).dataQueries).toEqual([]);
  });

  test("a participant's own write triggers rules, whose effects the participant cannot see", async () => {
    const { self, diary, staff } = await enrolled();
    const { id: environmentId } = await manager.environment('id');
    const actions = query('Ask about the pain.') + insert('arm', '"Rescue"');
    const xml = ruleFile(
      ['HURTS', 'pain', 'pain gt 7', actions],
      ['TELL', 'pain', 'pain gt 7', insert('STAFF.main.remark', '"Call them"')],
    );
    const unblinded = await managerHolding(trial, ['unblinded']);
    const { rules } = await unblinded.must('rulesAdd', { environmentId, xml }, 'rules { id }');
    onTestFinished(() => Promise.all(rules.map(({ id }) => unblinded.must('ruleRemove', { ruleId: id }))));
    const save = (pain) =>
      self.must(
        'ownFormSave',
        { formId: diary, values: values({ pain }) },
        'form { items { oid row value } }',
      );
    const queries = async () => (await manager.node(diary, 'dataQueries { status }')).dataQueries;
    const stored = async (formId, oid) =>
      valueOf(await trial.as('pharmacist').node(formId, 'items { oid row value }'), oid);

    const { form } = await save('9');
    expect([valueOf(form, 'pain'), valueOf(form, 'arm')]).toEqual(['9', null]);
    expect([await stored(diary, 'arm'), await stored(staff, 'remark')]).toEqual(['Rescue', 'Call them']);
    expect(await queries()).toEqual([{ status: 'NEW' }]);
    expect(JSON.stringify(await ownForms(self))).not.toMatch(/Rescue|Call them/);

    await save('2');
    expect(await queries()).toEqual([{ status: 'CLOSED' }]);
  });

  test("a participant reaches no other form, no blinded item and none of staff's operations", async () => {
    const { self, diary, staff, eventId } = await enrolled();
    const other = await enrolled();
    const code = async (client, name, input) => (await client.mutate(name, input)).error.code;
    await expectNoChanges(trial, async () => {
      for (const formId of [staff, other.diary])
        expect(await code(self, 'ownFormSave', { formId, values: [] })).toBe('NOT_FOUND');
      expect(await code(self, 'ownFormSave', { formId: diary, values: values({ arm: 'Active' }) })).toBe(
        'FORBIDDEN',
      );
      expect(await code(self, 'formSave', { formId: diary, values: values({ pain: '99' }) })).toBe(
        'FORBIDDEN',
      );
      expect(await code(crc, 'ownFormSave', { formId: diary, values: [] })).toBe('FORBIDDEN');
      expect((await self.request(`{ viewer { __typename } node(id: "${diary}") { id } }`)).data).toEqual({
        viewer: null,
        node: null,
      });
    });
    await manager.must('eventLock', { eventId });
    expect(
      (await self.mutate('ownFormSave', { formId: diary, values: values({ pain: '1' }) })).error.reason,
    ).toBe('EVENT_LOCKED');
  });

  test('the counts of old guesses are deleted', async () => {
    await login('00000');
    await trial.sql(`UPDATE rate_limits SET resets_at = now() - interval '1 second'`);
    await login('11111');
    expect(await trial.sql('SELECT FROM rate_limits')).toHaveLength(1);
  });

  test("a form's tag hides nothing from its participant, and reveals nothing else that has the same tag", async () => {
    const pathTo = (form, item) =>
      `instance('clinicaldata')//FormData[@FormOID='${form}']//ItemData[@ItemOID='${item}']/@Value`;
    await edit('designEventAdd', { name: 'Tagged', eventOid: 'TAGGED' });
    const forms = {
      KIT: [{ oid: 'kit' }],
      LOG: [
        { oid: 'mood' },
        { oid: 'drug', tags: ['unblinded'] },
        { oid: 'copy', calculation: '${drug}' },
        { oid: 'fetched', calculation: pathTo('KIT', 'kit') },
        { oid: 'pressure', calculation: pathTo('VITALS', 'SYSBP') },
      ],
    };
    for (const [formOid, items] of Object.entries(forms)) {
      const placement = { eventOid: 'TAGGED', formOid };
      await edit('designFormAdd', { ...placement, name: formOid, participantFacing: formOid === 'LOG' });
      await edit('designVersionUpload', { formOid, xlsForm: await xlsForm(items) });
      await edit('designFormTagSet', { ...placement, tag: 'unblinded' });
    }
    await publish(trial.as('admin'));
    const { self, participantId } = await enrolled();
    const { eventDefinitions } = await manager.environment('eventDefinitions { id oid }');
    const definitionId = eventDefinitions.find(({ oid }) => oid === 'TAGGED').id;
    await crc.must('eventSchedule', { participantId, definitionId, startDate: '2026-06-01' });
    const { items } = (await ownForms(self)).find(({ name }) => name === 'LOG');
    expect(items.filter(({ withheld }) => withheld).map(({ oid }) => oid)).toEqual([
      'drug',
      'copy',
      'fetched',
    ]);
  });

  test('signing out, or being removed, ends the session', async () => {
    const one = await enrolled();
    const other = await enrolled();
    await one.self.query('mutation { participateLogout { userErrors { code } } }');
    await manager.must('participantRemove', { participantId: other.participantId, reason: 'Withdrew' });
    expect([
      await isSignedIn(one.self),
      await isSignedIn(other.self),
      (await login(other.accessCode)).token,
    ]).toEqual([false, false, null]);
  });
});

test('a module that is off refuses with that reason', async () => {
  const { self, participantId, consent: formId, diary, accessCode } = await enrolled();
  await manager.must('studySettingsUpdate', { studyId, modules: [] });
  onTestFinished(() => manager.must('studySettingsUpdate', { studyId, modules: ['PARTICIPATE', 'CONSENT'] }));
  const errors = [
    (await crc.mutate('participantInvitationResend', { participantId })).error,
    (await crc.mutate('consentWithdraw', { formId, reason: 'Asked' })).error,
    (await crc.request(`{ node(id: "${formId}") { ... on Form { consent { __typename } } } }`)).errors[0]
      .extensions,
    (await self.request('{ participate { forms { id } } }')).errors[0].extensions,
    (await self.mutate('ownFormSave', { formId: diary, values: [] })).error,
    (await login(accessCode)).error,
  ];
  expect(errors.map(({ reason }) => reason)).toEqual(Array(6).fill('MODULE_OFF'));
});
