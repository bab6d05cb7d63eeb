import { describe, expect, test } from 'vitest';
import { values } from '../../support/client.js';
import { xlsForm } from '../../support/designer.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const manager = trial.as('study-data-manager');
const admin = trial.as('admin');
const { id: environmentId } = await manager.environment('id');
const STUDY = 'study { id environments { id kind status } }';

test("a manager manages a study that they create, and sees an Admin's study only in the directory", async () => {
  await expectForbidden(
    trial,
    'site-data-manager',
    'studyCreate',
    { name: 'No', protocol: 'N' },
    'STUDY_CREATE',
  );
  const own = (await manager.must('studyCreate', { name: 'Own study', protocol: 'OWN-1' }, STUDY)).study;
  const other = (await admin.must('studyCreate', { name: 'Other study', protocol: 'OTHER-1' }, STUDY)).study;
  expect(own.environments).toMatchObject([
    { kind: 'TEST', status: 'DESIGN' },
    { kind: 'PRODUCTION', status: 'DESIGN' },
  ]);

  const { studies, studyDirectory } = await manager.query(
    '{ studies { name } studyDirectory { name productionStatus } }',
  );
  expect(studies.map(({ name }) => name)).toEqual(['Demo blood-pressure trial', 'Own study']);
  expect(studyDirectory[1]).toEqual({ name: 'Other study', productionStatus: 'DESIGN' });
  expect(await manager.node(other.id, 'name')).toBeNull();
  expect((await admin.query('{ viewer { allowedActions } }')).viewer.allowedActions).not.toContain(
    'PARTICIPANT_VIEW',
  );
  for (const [field, action] of [
    ['studies', 'STUDY_LIST_MINE'],
    ['studyDirectory', 'STUDY_LIST_ALL'],
  ]) {
    await expect(trial.as('site-crc').query(`{ ${field} { name } }`)).rejects.toThrow(action);
  }
  await expectUserError(
    trial,
    'admin',
    'environmentStatusChange',
    { environmentId: other.environments[0].id, status: 'AVAILABLE' },
    'INVALID',
    'status',
    'Publish',
  );
});

test('a role in Test cannot affect Production, and Test data block only a design that they would not fit', async () => {
  const { study } = await manager.must('studyCreate', { name: 'Rehearsal', protocol: 'R' }, STUDY);
  const [testId, productionId] = study.environments.map(({ id }) => id);
  await trial.sql('DELETE FROM role_assignments WHERE environment_id = $1', [productionId.split('_')[1]]);
  const edit = (name, input) => manager.must(name, { studyId: study.id, ...input });
  const upload = async (...oids) =>
    edit('designVersionUpload', { formOid: 'F', xlsForm: await xlsForm(oids.map((oid) => ({ oid }))) });
  await edit('designEventAdd', { name: 'Visit', eventOid: 'V' });
  await edit('designFormAdd', { eventOid: 'V', formOid: 'F', name: 'Form' });
  await upload('a', 'b');

  expect((await manager.mutate('studyPublish', { environmentId: productionId })).error.code).toBe(
    'NOT_FOUND',
  );
  await expectForbidden(
    trial,
    'study-data-manager',
    'studySettingsUpdate',
    { studyId: study.id, enrolmentCap: 1 },
    'BUILD_ACCESS_SETTINGS',
    'NO_ROLE',
  );
  const { environment } = await manager.must(
    'studyPublish',
    { environmentId: testId },
    'environment { status eventDefinitions { id } }',
  );
  expect([environment.status, (await admin.node(productionId, 'status')).status]).toEqual([
    'AVAILABLE',
    'DESIGN',
  ]);

  const { site } = await manager.must(
    'siteAdd',
    { environmentId: testId, oid: '1', name: 'Pilot' },
    'site { id }',
  );
  const { participant } = await manager.must(
    'participantAdd',
    { siteId: site.id, label: 'X' },
    'participant { id }',
  );
  const visit = {
    participantId: participant.id,
    definitionId: environment.eventDefinitions[0].id,
    startDate: '2026-01-01',
  };
  const { event } = await manager.must('eventSchedule', visit, 'event { forms { id } }');
  await manager.must('formSave', { formId: event.forms[0].id, values: values({ a: 'kept' }) });
  await upload('b');
  await expectUserError(
    trial,
    'study-data-manager',
    'studyPublish',
    { environmentId: testId },
    'INVALID',
    'environmentId',
    'drops the item a',
  );
  await upload('a', 'b', 'c');
  await manager.must('studyPublish', { environmentId: testId });

  const demoSite = (await manager.node(environmentId, 'sites { id }')).sites[0].id;
  await expectUserError(
    trial,
    'study-data-manager',
    'participantReassign',
    { participantId: participant.id, siteId: demoSite, reason: 'No' },
    'INVALID',
    'siteId',
  );
});

describe('sites', () => {
  const site = { environmentId, oid: '104', name: 'Lakeside' };

  test.each([
    [{ oid: '101' }, 'DUPLICATE', 'oid'],
    [{ oid: 'a b' }, 'INVALID', 'oid'],
    [{ timeZone: 'Mars/Olympus' }, 'INVALID', 'timeZone'],
    [{ expectedEnrolment: -1 }, 'INVALID', 'expectedEnrolment'],
  ])('%j is refused', (change, code, field) =>
    expectUserError(trial, 'admin', 'siteAdd', { ...site, ...change }, code, field),
  );

  test('a manager adds one, only an Admin edits it, and no site role gains it', async () => {
    await expectForbidden(trial, 'site-data-manager', 'siteAdd', site, 'SITE_ADD');
    const { id: siteId } = (
      await manager.must('siteAdd', { ...site, city: 'Lund', timeZone: 'Europe/Stockholm' }, 'site { id }')
    ).site;
    await expectForbidden(trial, 'study-data-manager', 'siteUpdate', { siteId, name: 'Mine' }, 'SITE_EDIT');
    expect(
      (
        await admin.must(
          'siteUpdate',
          { siteId, name: 'Lakeside Clinic', city: null },
          'site { name city timeZone }',
        )
      ).site,
    ).toEqual({
      name: 'Lakeside Clinic',
      city: null,
      timeZone: 'Europe/Stockholm',
    });
    expect((await admin.node(environmentId, 'sites { id }')).sites).toHaveLength(4);
    expect(await trial.as('site-crc').node(siteId, 'id')).toBeNull();
  });

  test('a removed site is read-only until it is restored', async () => {
    const crc = trial.as('site-crc');
    const participant = await crc.participant('101-001');
    const removal = { siteId: participant.site.id, reason: 'Closed' };
    const save = { formId: participant.form('VITALS').id, values: values({ SYSBP: '1' }) };
    await expectForbidden(trial, 'site-data-manager', 'siteRemove', removal, 'SITE_REMOVE');
    await manager.must('siteRemove', removal);
    expect(await crc.node(participant.id, 'site { removed }')).toEqual({ site: { removed: true } });
    await expectForbidden(trial, 'site-crc', 'formSave', save, 'FORM_EDIT', 'SITE_REMOVED');
    await manager.must('siteRestore', removal);
    await crc.must('formSave', save);
  });
});
