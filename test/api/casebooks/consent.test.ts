import { describe, expect, onTestFinished, test } from 'vitest';
import { consentText } from '../../../src/loaders/casebooks/signed-content.js';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { logAction } from '../../support/actions-log.js';
import { valueOf, values } from '../../support/client.js';
import { PASSWORD, storedText } from '../../support/databases.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { homeStudy, ownForms } from '../../support/participate.js';
import { trialForFile, trialWithMatrix } from '../../support/trial.js';

const trial = await trialForFile();
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');
const { edit, publish, revise, pending, enrolled } = await homeStudy(trial);

describe('consent', () => {
  const CONSENT = 'status consentStatus consent { signatures { kind attestation withheld matchesForm } }';
  const countersignInput = async (formId, username = 'site-crc') => ({
    formId,
    username,
    password: PASSWORD,
    expectedVersion: (await crc.node(formId, 'version')).version,
  });
  async function enrolAndConsent() {
    const person = await enrolled();
    await person.self.must('ownFormSave', { formId: person.consent, values: values({ agrees: 'true' }) });
    await person.self.must('consentSign', await person.signing());
    return person;
  }

  test("only the participant's own signature, on what they saw, completes the form", async () => {
    const { self, consent: formId, diary, signing } = await enrolled();
    const other = await enrolled();
    const signingError = async (changes) => {
      const input = { ...(await signing()), ...changes };
      const { userErrors } = await self.mutate('consentSign', input);
      return `${userErrors[0].code} ${userErrors[0].field[1]}`;
    };
    expect(await signingError({})).toBe('INVALID formId');
    await self.must('ownFormSave', { formId, values: values({ agrees: 'true' }) });
    expect(await signingError({ accessCode: other.accessCode })).toBe('BAD_CREDENTIALS accessCode');
    expect(await signingError({ participantLabel: 'T0' })).toBe('BAD_CREDENTIALS participantLabel');
    expect(await signingError({ expectedVersion: 0 })).toBe('VERSION_CONFLICT expectedVersion');
    expect(await signingError({ formId: diary, expectedVersion: 0 })).toBe('INVALID formId');
    await expectUserError(trial, 'site-crc', 'formComplete', { formId }, 'INVALID', 'formId', 'signature');
    await expectForbidden(trial, 'site-crc', 'consentSign', await signing(), 'OWN_CONSENT_SIGN');
    await expectUserError(
      trial,
      'site-crc',
      'consentCountersign',
      await countersignInput(formId),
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
    const { consent: formId } = await enrolAndConsent();
    await expectForbidden(
      trial,
      'study-data-manager',
      'consentCountersign',
      await countersignInput(formId, 'study-data-manager'),
      'CONSENT_COUNTERSIGN',
    );
    await expectUserError(
      trial,
      'site-crc',
      'consentCountersign',
      { ...(await countersignInput(formId)), password: 'wrong' },
      'BAD_CREDENTIALS',
      'password',
    );
    const { form } = await crc.must(
      'consentCountersign',
      await countersignInput(formId),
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
    for (const outcome of ['allowed', 'refused']) logAction('CONSENT_VIEW_ATTESTATION', outcome);

    expect(await storedText(trial)).not.toContain('Secretname');
  });

  test('withdrawing a consent reopens the form, keeps the signature, and lets the participant sign again', async () => {
    const { self, consent: formId, signing } = await enrolAndConsent();
    await expectForbidden(
      trial,
      'site-monitor',
      'consentWithdraw',
      { formId, reason: 'Asked' },
      'CONSENT_WITHDRAW',
    );
    await expectUserError(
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
    const { self, consent: formId } = await enrolAndConsent();
    await revise('ICF', { samples: { label: 'Samples may be kept', dataType: 'BOOLEAN' } });
    await publish();
    const input = { formId, versionOid: 'ICF_V2' };
    expect((await crc.mutate('formVersionChange', input)).error.code).toBe('FORBIDDEN');
    const { matrix } = trial.runtime;
    const rows = { ...matrix.rows, CONSENT_REASSIGN_VERSION: matrix.rows.CONSENT_COUNTERSIGN };
    const strict = await trialWithMatrix(trial, { ...matrix, rows });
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

  test('a form that was signed as a consent must stay a consent form', async () => {
    await enrolAndConsent();
    const placement = { eventOid: 'HOME', formOid: 'ICF' };
    await edit('designFormUpdate', { ...placement, consent: false });
    onTestFinished(() => edit('designFormUpdate', { ...placement, consent: true }));
    expect((await pending('obstacles')).obstacles).toEqual([
      expect.stringContaining('must stay a consent form'),
    ]);
  });

  test('wording that was published after the participant read the form is not signed', async () => {
    const { self, consent: formId, signing } = await enrolled();
    const inputBeforePublish = await signing();
    await revise('ICF', { agrees: { label: 'I also agree to a biopsy' } });
    await publish();
    const save = {
      formId,
      expectedVersion: inputBeforePublish.expectedVersion,
      values: values({ agrees: 'true' }),
    };
    const { form } = await self.must('ownFormSave', save, 'form { version }');
    expect(
      (await self.mutate('consentSign', { ...inputBeforePublish, expectedVersion: form.version })).userErrors,
    ).toMatchObject([{ code: 'VERSION_CONFLICT', field: ['input', 'versionOid'] }]);
  });

  test('a consent form cannot be published in an event that repeats', async () => {
    await edit('designEventUpdate', { eventOid: 'HOME', repeating: true });
    expect((await pending('obstacles')).obstacles).toEqual([expect.stringContaining('must occur once')]);
  });
});

test("the text that a consent's MAC covers keeps the format of stored signatures", async () => {
  const signature = {
    id: 'S',
    formId: 'F',
    kind: 'PARTICIPANT',
    signerId: 'P',
    sealedAttestation: 'A',
    signedAt: new Date(0),
    versionOid: 'V1',
  };
  const forms = { unmaskedValues: async () => ({ a: '1', B: '2' }) };
  expect(await consentText(forms, signature, { versionOid: 'V2' })).toBe(
    '["consent","S","F","PARTICIPANT","P","A","1970-01-01T00:00:00.000Z","V1","V2",[["B","2"],["a","1"]]]',
  );
});
