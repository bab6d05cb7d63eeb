import { describe, expect, onTestFinished, test } from 'vitest';
import { verifyAudit } from '../../src/services/audit/verify.js';
import { logAction } from '../support/actions-log.js';
import { casebookMaker } from '../support/casebooks.js';
import { Client, valueOf, values } from '../support/client.js';
import { PASSWORD, storedText } from '../support/databases.js';
import { demoDesigner, xlsForm } from '../support/designer.js';
import { changingNothing, expectForbidden, expectMistake, lastAudit } from '../support/expectations.js';
import { signedInParticipant } from '../support/participate.js';
import { insert, query, ruleFile } from '../support/rules.js';
import { smtpForFile } from '../support/smtp.js';
import { trialForFile, trialUnder } from '../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ smtp });
const [crc, manager] = [trial.as('site-crc'), trial.as('study-data-manager')];
const { studyId, edit, publish, revise, pending } = await demoDesigner(trial);

const DIARY = [
  { oid: 'pain', dataType: 'INTEGER', constraint: '. <= 10', required: true },
  { oid: 'phone', contact: true },
  { oid: 'arm', tags: ['unblinded'] },
];
await edit('designEventAdd', { name: 'Home', eventOid: 'HOME' });
for (const [formOid, items, settings] of [
  ['ICF', [{ oid: 'agrees', dataType: 'BOOLEAN', required: true }], { consent: true }],
  ['DIARY', DIARY, { participantFacing: true }],
  ['STAFF', [{ oid: 'remark' }], {}],
]) {
  await edit('designFormAdd', { eventOid: 'HOME', formOid, name: formOid, ...settings });
  await edit('designVersionUpload', { formOid, xlsForm: await xlsForm(items) });
}
await publish();
const { definitions, visit } = await casebookMaker(trial);

const login = (accessCode) => trial.anonymous.mutate('participateLogin', { accessCode }, 'token');
const ownForms = async (client) =>
  (
    await client.query(
      '{ participate { forms { id name status version consentStatus items { oid row value withheld } } } }',
    )
  ).participate.forms;
const isSignedIn = async (client) => !(await client.request('{ participate { __typename } }')).errors;

/** A participant with the Home visit, invited in the clinic and signed in. */
async function enrolled() {
  const { participantId } = await visit('scheduled');
  const { event } = await crc.must(
    'eventSchedule',
    { participantId, definitionId: definitions.HOME, startDate: '2026-06-01' },
    'event { id forms { id } }',
  );
  const self = await signedInParticipant(trial, participantId);
  const [{ accessCode }, { label }] = [self, await crc.node(participantId, 'label')];
  const [consent, diary, staff] = event.forms.map(({ id }) => id);
  const signing = async () => ({
    formId: consent,
    expectedVersion: (await crc.node(consent, 'version')).version,
    versionOid: (await self.query('{ participate { forms { id versionOid } } }')).participate.forms.find(
      ({ id }) => id === consent,
    ).versionOid,
    participantLabel: label,
    accessCode,
    name: 'Ada Secretname',
  });
  return { participantId, eventId: event.id, consent, diary, staff, accessCode, self, signing };
}

describe('Participate', () => {
  test('a coordinator invites by mail, sends again, resets, and ends access', async () => {
    const { participantId } = await visit('scheduled');
    const input = { participantId };
    const status = async () => (await manager.node(participantId, 'participateStatus')).participateStatus;
    const mailed = async (name) => {
      expect((await crc.must(name, input, 'accessCode')).accessCode).toBeNull();
      return /^\w{5}(-\w{5}){3}$/m.exec((await smtp.next('ada@example.org')).text)[0];
    };
    await expectForbidden(trial, 'study-data-manager', 'participantInvite', input, 'PARTICIPANT_INVITE');
    await expectMistake(trial, 'site-crc', 'participantInvite', input, 'INVALID', 'delivery');
    await expectMistake(trial, 'site-crc', 'participantAccessCodeReset', input, 'INVALID', 'participantId');
    await crc.must('participantContactUpdate', { participantId, firstName: 'Ada', email: 'ada@example.org' });

    const [first, second] = [await mailed('participantInvite'), await mailed('participantInvitationResend')];
    expect(await status()).toBe('INVITED');
    expect(JSON.stringify(await trial.sql('SELECT * FROM access_codes'))).not.toContain(
      first.replaceAll('-', '').slice(5),
    );
    const self = new Client(trial.url, (await login(first.toLowerCase().replaceAll('-', ' '))).token);
    expect([await isSignedIn(self), await status()]).toEqual([true, 'ACTIVE']);

    const third = await mailed('participantAccessCodeReset');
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

  test('a participant fills in their own form under strict checks, and hands it in', async () => {
    const { self, diary: formId, participantId } = await enrolled();
    const attempt = async (name, more) =>
      (await changingNothing(trial, () => self.mutate(name, { formId, ...more }))).userErrors;
    await trial.as('pharmacist').must('formSave', { formId, values: values({ arm: 'Placebo' }) });
    expect(await attempt('ownFormSave', { values: values({ pain: '11' }) })).toMatchObject([
      { field: ['input', 'values', '0', 'value'] },
    ]);
    expect(await attempt('ownFormComplete')).toMatchObject([{ message: expect.stringContaining('pain') }]);

    await self.must('ownFormSave', { formId, values: values({ pain: '3', phone: '555' }) });
    expect(await lastAudit(trial, participantId, 2)).toEqual([
      'participant ITEM_VALUE pain >3',
      'participant ITEM_VALUE phone sealed',
    ]);
    await self.must('ownFormComplete', { formId });
    const forms = await ownForms(self);
    expect(forms.map(({ name, status }) => `${name} ${status}`)).toEqual([
      'ICF NOT_STARTED',
      'DIARY COMPLETE',
    ]);
    expect(forms[1].items.map(({ value, withheld }) => value ?? withheld)).toEqual(['3', '555', true]);
    expect(await attempt('ownFormSave', { values: values({ pain: '4' }) })).toHaveLength(1);
    expect((await manager.node(formId, 'dataQueries { id }')).dataQueries).toEqual([]);
  });

  test("a participant's own write sets off rules, and shows them nothing of what those did", async () => {
    const { self, diary, staff } = await enrolled();
    const { id: environmentId } = await manager.environment('id');
    const actions = query('Ask about the pain.') + insert('arm', '"Rescue"');
    const xml = ruleFile(
      ['HURTS', 'pain', 'pain gt 7', actions],
      ['TELL', 'pain', 'pain gt 7', insert('STAFF.main.remark', '"Call them"')],
    );
    const { rules } = await manager.must('rulesAdd', { environmentId, xml }, 'rules { id }');
    onTestFinished(() => Promise.all(rules.map(({ id }) => manager.must('ruleRemove', { ruleId: id }))));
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
    const [{ self, diary, staff, eventId }, other] = [await enrolled(), await enrolled()];
    const code = async (client, name, input) => (await client.mutate(name, input)).error.code;
    await changingNothing(trial, async () => {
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

  test("a form's tag hides nothing from its participant, and uncovers nothing that has the same tag", async () => {
    const reading = (form, item) =>
      `instance('clinicaldata')//FormData[@FormOID='${form}']//ItemData[@ItemOID='${item}']/@Value`;
    await edit('designEventAdd', { name: 'Tagged', eventOid: 'TAGGED' });
    const forms = {
      KIT: [{ oid: 'kit' }],
      LOG: [
        { oid: 'mood' },
        { oid: 'drug', tags: ['unblinded'] },
        { oid: 'copy', calculation: '${drug}' },
        { oid: 'fetched', calculation: reading('KIT', 'kit') },
        { oid: 'pressure', calculation: reading('VITALS', 'SYSBP') },
      ],
    };
    for (const [formOid, items] of Object.entries(forms)) {
      const placement = { eventOid: 'TAGGED', formOid };
      await edit('designFormAdd', { ...placement, name: formOid, participantFacing: formOid === 'LOG' });
      await edit('designVersionUpload', { formOid, xlsForm: await xlsForm(items) });
      await edit('designFormTagSet', { ...placement, tag: 'unblinded' });
    }
    await publish();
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
    const [one, other] = [await enrolled(), await enrolled()];
    await one.self.query('mutation { participateLogout { userErrors { code } } }');
    await manager.must('participantRemove', { participantId: other.participantId, reason: 'Withdrew' });
    expect([
      await isSignedIn(one.self),
      await isSignedIn(other.self),
      (await login(other.accessCode)).token,
    ]).toEqual([false, false, null]);
  });
});

describe('consent', () => {
  const CONSENT = 'status consentStatus consent { signatures { kind attestation withheld matchesForm } }';
  const countersigning = async (formId, username = 'site-crc') => ({
    formId,
    username,
    password: PASSWORD,
    expectedVersion: (await crc.node(formId, 'version')).version,
  });
  async function consented() {
    const person = await enrolled();
    await person.self.must('ownFormSave', { formId: person.consent, values: values({ agrees: 'true' }) });
    await person.self.must('consentSign', await person.signing());
    return person;
  }

  test("only the participant's own signature, on what they saw, completes the form", async () => {
    const [{ self, consent: formId, diary, signing }, other] = [await enrolled(), await enrolled()];
    const refusal = async (changes) => {
      const input = { ...(await signing()), ...changes };
      const { userErrors } = await self.mutate('consentSign', input);
      return `${userErrors[0].code} ${userErrors[0].field[1]}`;
    };
    expect(await refusal({})).toBe('INVALID formId');
    await self.must('ownFormSave', { formId, values: values({ agrees: 'true' }) });
    expect(await refusal({ accessCode: other.accessCode })).toBe('BAD_CREDENTIALS accessCode');
    expect(await refusal({ participantLabel: 'T0' })).toBe('BAD_CREDENTIALS participantLabel');
    expect(await refusal({ expectedVersion: 0 })).toBe('VERSION_CONFLICT expectedVersion');
    expect(await refusal({ formId: diary, expectedVersion: 0 })).toBe('INVALID formId');
    await expectMistake(trial, 'site-crc', 'formComplete', { formId }, 'INVALID', 'formId', 'signature');
    await expectForbidden(trial, 'site-crc', 'consentSign', await signing(), 'OWN_CONSENT_SIGN');
    await expectMistake(
      trial,
      'site-crc',
      'consentCountersign',
      await countersigning(formId),
      'INVALID',
      'formId',
      'has not signed',
    );

    expect((await self.must('consentSign', await signing(), 'form { status consentStatus }')).form).toEqual({
      status: 'COMPLETE',
      consentStatus: 'SIGNED',
    });
    await expectForbidden(
      trial,
      'site-crc',
      'formReopen',
      { formId, reasonForChange: 'Oops' },
      'FORM_EDIT',
      'CONSENT_SIGNED',
    );
  });

  test('staff countersign with fresh credentials, and the attestation is masked for other roles', async () => {
    const { consent: formId } = await consented();
    await expectForbidden(
      trial,
      'study-data-manager',
      'consentCountersign',
      await countersigning(formId, 'study-data-manager'),
      'CONSENT_COUNTERSIGN',
    );
    await expectMistake(
      trial,
      'site-crc',
      'consentCountersign',
      { ...(await countersigning(formId)), password: 'wrong' },
      'BAD_CREDENTIALS',
      'password',
    );
    const { form } = await crc.must(
      'consentCountersign',
      await countersigning(formId),
      `form { ${CONSENT} }`,
    );
    const countersignature = {
      kind: 'COUNTERSIGNATURE',
      attestation: expect.stringContaining('site-crc'),
      withheld: false,
      matchesForm: true,
    };
    const signature = {
      kind: 'PARTICIPANT',
      attestation: expect.stringContaining('I, Ada Secretname,'),
      withheld: false,
      matchesForm: true,
    };
    expect(form).toEqual({
      status: 'COMPLETE',
      consentStatus: 'COUNTERSIGNED',
      consent: { signatures: [signature, countersignature] },
    });
    expect((await manager.node(formId, CONSENT)).consent.signatures).toEqual([
      { ...signature, attestation: null, withheld: true },
      countersignature,
    ]);
    for (const verdict of ['allowed', 'refused']) logAction('CONSENT_VIEW_ATTESTATION', verdict);

    expect(await storedText(trial)).not.toContain('Secretname');
  });

  test('unconsenting opens the form, keeps the signature, and lets the participant sign again', async () => {
    const { self, consent: formId, signing } = await consented();
    await expectForbidden(
      trial,
      'site-monitor',
      'consentWithdraw',
      { formId, reason: 'Asked' },
      'CONSENT_WITHDRAW',
    );
    await expectMistake(
      trial,
      'site-crc',
      'consentWithdraw',
      { formId, reason: '' },
      'REASON_REQUIRED',
      'reason',
    );
    const { form } = await crc.must('consentWithdraw', { formId, reason: 'Asked to' }, `form { ${CONSENT} }`);
    expect(form).toMatchObject({ status: 'IN_PROGRESS', consentStatus: 'REQUIRES_RECONSENT' });
    await self.must('ownFormSave', { formId, values: values({ agrees: 'false' }) });
    await self.must('consentSign', await signing());
    expect(
      (await crc.node(formId, CONSENT)).consent.signatures.map(({ matchesForm }) => matchesForm),
    ).toEqual([false, true]);
  });

  test('a new version requires reconsent', async () => {
    const { self, consent: formId } = await consented();
    await revise('ICF', { samples: { label: 'Samples may be kept', dataType: 'BOOLEAN' } });
    await publish();
    const input = { formId, versionOid: 'ICF_V2' };
    expect((await crc.mutate('formVersionChange', input)).error.code).toBe('FORBIDDEN');
    const { matrix } = trial.runtime;
    const rows = { ...matrix.rows, CONSENT_REASSIGN_VERSION: matrix.rows.CONSENT_COUNTERSIGN };
    const strict = await trialUnder(trial, { ...matrix, rows });
    await expectForbidden(
      strict,
      'site-data-manager',
      'formVersionChange',
      input,
      'CONSENT_REASSIGN_VERSION',
    );
    await trial.as('site-data-manager').must('formVersionChange', input);
    const [form] = await ownForms(self);
    expect([form.status, form.consentStatus, valueOf(form, 'agrees')]).toEqual([
      'IN_PROGRESS',
      'REQUIRES_RECONSENT',
      'true',
    ]);
    expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
  });

  test('a form that was signed as a consent stays one', async () => {
    await consented();
    const placement = { eventOid: 'HOME', formOid: 'ICF' };
    await edit('designFormUpdate', { ...placement, consent: false });
    onTestFinished(() => edit('designFormUpdate', { ...placement, consent: true }));
    expect((await pending('obstacles')).obstacles).toEqual([
      expect.stringContaining('must stay a consent form'),
    ]);
  });

  test('wording that was published after the participant read the form is not signed', async () => {
    const { self, consent: formId, signing } = await enrolled();
    const read = await signing();
    await revise('ICF', { agrees: { label: 'I also agree to a biopsy' } });
    await publish();
    const save = { formId, expectedVersion: read.expectedVersion, values: values({ agrees: 'true' }) };
    const { form } = await self.must('ownFormSave', save, 'form { version }');
    expect(
      (await self.mutate('consentSign', { ...read, expectedVersion: form.version })).userErrors,
    ).toMatchObject([{ code: 'VERSION_CONFLICT', field: ['input', 'versionOid'] }]);
  });

  test('a consent form cannot be published in an event that repeats', async () => {
    await edit('designEventUpdate', { eventOid: 'HOME', repeating: true });
    expect((await pending('obstacles')).obstacles).toEqual([expect.stringContaining('must occur once')]);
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
