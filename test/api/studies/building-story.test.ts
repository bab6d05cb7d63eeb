import { expect, test } from 'vitest';
import { issueSetupToken } from '../../../src/services/accounts/first-admin.js';
import { verifyAudit } from '../../../src/services/audit/verify.js';
import { Client, valueOf, values } from '../../support/client.js';
import { PASSWORD } from '../../support/databases.js';
import { xlsForm } from '../../support/designer.js';
import { inviteAndAccept, smtpForFile } from '../../support/smtp.js';
import { trialForFile } from '../../support/trial.js';

const smtp = await smtpForFile();
const trial = await trialForFile({ empty: true, smtp });

const VITALS = [
  { oid: 'height', dataType: 'INTEGER', constraint: '. > 0', strictConstraint: true },
  {
    oid: 'weight',
    dataType: 'DECIMAL',
    constraint: '. < 200',
    constraintMessage: 'Please confirm the weight.',
  },
  { oid: 'bmi', dataType: 'DECIMAL', calculation: 'round(${weight} * 10000 div (${height} * ${height}), 1)' },
  { oid: 'arm', tags: ['unblinded'] },
];

test('from an empty server, an Admin and a data manager build a study and bring in a site team', async () => {
  // The first Admin creates the study, and invites its manager.
  const setup = { token: await issueSetupToken(trial.runtime), username: 'root', password: PASSWORD };
  const admin = new Client(trial.url, (await trial.anonymous.must('adminSetup', setup, 'token')).token);
  const { study } = await admin.must(
    'studyCreate',
    { name: 'Weight study', protocol: 'WS-1' },
    'study { id environments { id } roles { id name } }',
  );
  const studyId = study.id;
  const [testId, productionId] = study.environments.map(({ id }) => id);
  const roleId = (name) => study.roles.find((role) => role.name === name).id;
  const managerRole = { roleId: roleId('study-data-manager') };
  const manager = await inviteAndAccept(admin, smtp, {
    email: 'manager@example.org',
    environmentId: testId,
    ...managerRole,
  });
  await admin.must('userRoleSet', { userId: manager.userId, environmentId: productionId, ...managerRole });

  // The manager designs, and tries the form in Test.
  const edit = (name, input) => manager.must(name, { studyId, ...input });
  await edit('designEventAdd', { name: 'Baseline', eventOid: 'BASE' });
  await edit('designFormAdd', { eventOid: 'BASE', formOid: 'VS', name: 'Vital signs', required: true });
  await edit('designVersionUpload', { formOid: 'VS', xlsForm: await xlsForm(VITALS) });

  async function goLive(environmentId) {
    const { version } = (await manager.node(environmentId, 'pendingChanges { version }')).pendingChanges;
    const { environment } = await manager.must(
      'studyPublish',
      { environmentId, expectedVersion: version },
      'environment { eventDefinitions { id } }',
    );
    const { site } = await manager.must(
      'siteAdd',
      { environmentId, oid: '01', name: 'First site' },
      'site { id }',
    );
    async function firstForm(client) {
      const { participant } = await client.must(
        'participantAdd',
        { siteId: site.id, label: '01-001' },
        'participant { id }',
      );
      const visit = {
        participantId: participant.id,
        definitionId: environment.eventDefinitions[0].id,
        startDate: '2026-06-01',
      };
      return (await client.must('eventSchedule', visit, 'event { forms { id } }')).event.forms[0].id;
    }
    return { siteId: site.id, firstForm };
  }
  const FORM = 'form { items { oid row value withheld } dataQueries { entries { text } } }';
  const testFormId = await (await goLive(testId)).firstForm(manager);
  expect(
    (await manager.mutate('formSave', { formId: testFormId, values: values({ height: '0' }) })).userErrors,
  ).toHaveLength(1);
  const saved = await manager.must(
    'formSave',
    { formId: testFormId, values: values({ height: '180', weight: '810' }) },
    FORM,
  );
  expect(saved.form.dataQueries).toEqual([
    { entries: [{ text: expect.stringContaining('Please confirm the weight.') }] },
  ]);

  // Production starts empty. The site team is invited by mail, with an unblinded pharmacist.
  const production = await goLive(productionId);
  expect((await manager.node(productionId, 'participants { totalCount }')).participants.totalCount).toBe(0);
  const unblinded = {
    studyId,
    name: 'Pharmacist',
    base: 'site-crc',
    tagLevels: [{ tag: 'unblinded', level: 'EDIT' }],
  };
  const { role } = await manager.must('roleCreate', unblinded, 'role { id }');
  const join = (name, id) =>
    inviteAndAccept(manager, smtp, {
      email: `${name}@example.org`,
      environmentId: productionId,
      roleId: id,
      siteIds: [production.siteId],
    });
  const crc = await join('crc', roleId('site-crc'));
  const pharmacist = await join('pharmacist', role.id);

  const formId = await production.firstForm(crc);
  await pharmacist.must('formSave', { formId, values: values({ arm: 'Placebo' }) });
  const { form } = await crc.must(
    'formSave',
    { formId, values: values({ height: '180', weight: '81' }) },
    FORM,
  );
  expect([valueOf(form, 'bmi'), form.items.at(-1), form.dataQueries]).toEqual([
    '25',
    { oid: 'arm', row: 1, value: null, withheld: true },
    [],
  ]);
  expect([await crc.node(testFormId, 'id'), await admin.node(formId, 'id')]).toEqual([null, null]);
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});
