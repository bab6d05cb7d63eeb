import { expect, test } from 'vitest';
import { casebookMaker } from '../../support/casebooks.js';
import { expectForbidden, expectUserError } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const crc = trial.as('site-crc');
const manager = trial.as('study-data-manager');
const { studyId, siteIds } = await casebookMaker(trial);
const [siteId] = siteIds;
const updateSettings = (changes) => manager.must('studySettingsUpdate', { studyId, ...changes });
const enrol = (at = siteId) => manager.mutate('participantAdd', { siteId: at }, 'participant { id label }');

test('simultaneous enrolments get distinct IDs from the template, skipping those that are taken', async () => {
  await crc.must('participantAdd', { siteId, label: '101-023' });
  await updateSettings({ labelTemplate: '${siteId}-${(siteParticipantCount+1)?string[000]}' });
  const results = await Promise.all(
    Array.from({ length: 12 }, (_, index) => enrol(siteIds[index < 4 ? 0 : 1])),
  );
  const labels = results.map(({ participant }) => participant.label).sort();
  expect(labels.slice(0, 5)).toEqual(['101-022', '101-024', '101-025', '101-026', '102-021']);
  expect(new Set(labels).size).toBe(12);
  await expectUserError(
    trial,
    'site-crc',
    'participantAdd',
    { siteId, label: 'mine' },
    'INVALID',
    'label',
    'generates',
  );
});

test("a transfer raises the site's counter", async () => {
  const { participant } = await enrol();
  await manager.must('participantReassign', {
    participantId: participant.id,
    siteId: siteIds[2],
    reason: 'Moved',
  });
  expect((await enrol(siteIds[2])).participant.label).toBe('103-022');
});

test('only a data manager changes a generated ID', async () => {
  const input = { participantId: (await enrol()).participant.id, label: 'chosen' };
  const editActions = async (client) =>
    (await client.node(input.participantId, 'allowedActions')).allowedActions.filter((action) =>
      action.includes('_EDIT_'),
    );
  expect([await editActions(crc), await editActions(manager)]).toEqual([
    [],
    ['PARTICIPANT_EDIT_GENERATED_ID'],
  ]);
  await expectForbidden(trial, 'site-crc', 'participantLabelUpdate', input, 'PARTICIPANT_EDIT_GENERATED_ID');
  expect(
    (await trial.as('site-data-manager').must('participantLabelUpdate', input, 'participant { label }'))
      .participant.label,
  ).toBe('chosen');
});

test('the cap holds under simultaneous enrolment, does not count the removed, and stops a restore', async () => {
  const { totalCount } = (await manager.environment('participants { totalCount }')).participants;
  await updateSettings({ enrolmentCap: totalCount + 2 });
  const results = await Promise.all([...siteIds, ...siteIds].map((id) => enrol(id)));
  expect(results.map(({ userErrors }) => userErrors[0]?.code ?? 'ok').sort()).toEqual([
    ...Array(4).fill('LIMIT_REACHED'),
    'ok',
    'ok',
  ]);

  const removal = {
    participantId: results.find(({ participant }) => participant).participant.id,
    reason: 'Duplicate',
  };
  await manager.must('participantRemove', removal);
  expect((await enrol()).userErrors).toEqual([]);
  await expectUserError(
    trial,
    'study-data-manager',
    'participantRestore',
    removal,
    'LIMIT_REACHED',
    'participantId',
  );
  await updateSettings({ enrolmentCap: null });
  await manager.must('participantRestore', removal);
});

test('a template with no unused ID left gives LIMIT_REACHED', async () => {
  await updateSettings({ labelTemplate: 'R${helper.random(1)}' });
  const results = await Promise.all(Array.from({ length: 11 }, () => enrol()));
  expect(results.flatMap(({ userErrors }) => userErrors.map(({ code }) => code))).toEqual(['LIMIT_REACHED']);
});

test.each([
  ['labelTemplate', '${siteName}'],
  ['enrolmentCap', 0],
  ['name', ' '],
])('a bad %s is refused', (field, value) =>
  expectUserError(
    trial,
    'study-data-manager',
    'studySettingsUpdate',
    { studyId, [field]: value },
    'INVALID',
    field,
  ),
);
