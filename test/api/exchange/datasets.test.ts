import { expect, test } from 'vitest';
import { expectNoChanges, expectForbidden, expectUserError } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const { id: environmentId } = await trial.as('site-crc').environment('id');
const create = (username, name) =>
  trial.as(username).must('datasetCreate', { environmentId, name }, 'dataset { id allowedActions }');
const datasetNames = async (username) =>
  (await trial.as(username).environment('datasets { nodes { name } }')).datasets.nodes.map(
    ({ name }) => name,
  );

test("a site's datasets are listed at that site and to study roles", async () => {
  await create('study-monitor', 'All sites');
  await create('two-sites', 'Second site');
  const { dataset } = await create('site-investigator', 'First site');
  expect(dataset.allowedActions).toEqual(['DATASET_VIEW', 'DATASET_EDIT', 'DATASET_RUN']);

  expect(await datasetNames('study-data-manager')).toEqual(['All sites', 'First site', 'Second site']);
  expect(await datasetNames('site-monitor')).toEqual(['All sites', 'First site']);
  expect(await datasetNames('two-sites')).toEqual(['All sites', 'Second site']);
  expect(await trial.as('site-crc').node(dataset.id, 'name')).toBeNull();
  await expect(datasetNames('site-crc')).rejects.toThrow('DATASET_VIEW');
});

test("a name is required, and must be unique among its owner's datasets", async () => {
  await create('site-data-manager', 'Safety');
  await create('study-data-manager', 'Safety');
  await expectUserError(
    trial,
    'site-data-manager',
    'datasetCreate',
    { environmentId, name: 'Safety' },
    'DUPLICATE',
    'name',
  );
  await expectUserError(
    trial,
    'site-data-manager',
    'datasetCreate',
    { environmentId, name: '' },
    'INVALID',
    'name',
  );
});

const manager = trial.as('study-data-manager');

test('a dataset is updated field by field, and each change is audited', async () => {
  const monitor = trial.as('site-monitor');
  const datasetId = (await create('site-monitor', 'Draft')).dataset.id;
  const selection = { formOids: ['VITALS'], items: [{ formOid: 'HISTORY', itemOid: 'SEX' }] };
  const fields =
    'dataset { name description version selection { eventOids formOids items { formOid itemOid } } }';
  await monitor.must('datasetUpdate', { datasetId, selection, description: 'For the DSMB' });
  await expectNoChanges(trial, () => monitor.must('datasetUpdate', { datasetId, selection }));
  const { dataset } = await monitor.must(
    'datasetUpdate',
    { datasetId, name: 'Final', expectedVersion: 2 },
    fields,
  );
  expect(dataset).toEqual({
    name: 'Final',
    description: 'For the DSMB',
    version: 3,
    selection: { ...selection, eventOids: null },
  });
  expect(
    await trial.sql('SELECT field, new_value FROM audit_entries WHERE subject_id = $1 ORDER BY sequence', [
      datasetId.split('_')[1],
    ]),
  ).toEqual([
    { field: null, new_value: 'Draft' },
    { field: 'description', new_value: 'For the DSMB' },
    { field: 'selection', new_value: JSON.stringify(selection) },
    { field: 'name', new_value: 'Final' },
  ]);

  for (const [input, code, field] of [
    [{ expectedVersion: 2 }, 'VERSION_CONFLICT', 'expectedVersion'],
    [{ name: null }, 'INVALID', 'name'],
    [{ selection: { eventOids: [] } }, 'INVALID', 'selection.eventOids'],
    [{ selection: { eventOids: ['SCREENING', 'NUL\0'] } }, 'INVALID', 'selection.eventOids.1'],
    [{ selection: { participantStatuses: ['REMOVED'] } }, 'INVALID', 'selection.participantStatuses.0'],
  ])
    await expectUserError(trial, 'site-monitor', 'datasetUpdate', { datasetId, ...input }, code, field);
});

test("another user's dataset can be changed only by someone who may remove it everywhere it is listed", async () => {
  const site = { datasetId: (await create('site-investigator', 'Own')).dataset.id, description: 'Changed' };
  const study = { datasetId: (await create('study-monitor', 'Own')).dataset.id };
  await expectForbidden(trial, 'site-monitor', 'datasetUpdate', site, 'DATASET_REMOVE');
  await expectForbidden(trial, 'study-monitor', 'datasetUpdate', site, 'DATASET_REMOVE');
  for (const name of ['datasetUpdate', 'datasetRemove'])
    await expectForbidden(trial, 'site-data-manager', name, study, 'DATASET_REMOVE', 'NO_ROLE');
  for (const outsider of ['two-sites', 'site-crc', 'admin'])
    expect((await trial.as(outsider).mutate('datasetUpdate', site)).error.code).toBe('NOT_FOUND');
  expect(await trial.as('site-monitor').node(site.datasetId, 'allowedActions')).toEqual({
    allowedActions: ['DATASET_VIEW', 'DATASET_RUN'],
  });
  await trial.as('site-data-manager').must('datasetUpdate', site);
  await manager.must('datasetUpdate', { ...study, name: 'Renamed' });
});

test('a removed dataset is unlisted and unusable until it is restored', async () => {
  const datasetId = (await create('site-investigator', 'Old')).dataset.id;
  await expectForbidden(trial, 'site-investigator', 'datasetRemove', { datasetId }, 'DATASET_REMOVE');
  await manager.must('datasetRemove', { datasetId, reason: 'Superseded' });
  expect(await datasetNames('site-investigator')).not.toContain('Old');
  expect(
    await manager.environment('datasets(removed: true) { nodes { name allowedActions tables { name } } }'),
  ).toEqual({
    datasets: { nodes: [{ name: 'Old', allowedActions: ['DATASET_VIEW', 'DATASET_REMOVE'], tables: [] }] },
  });
  for (const [name, input] of [['datasetRun', { format: 'CSV' }], ['datasetUpdate'], ['datasetRemove']])
    await expectUserError(
      trial,
      'study-data-manager',
      name,
      { datasetId, ...input },
      'INVALID',
      'datasetId',
      'removed',
    );
  await expectForbidden(trial, 'site-investigator', 'datasetRestore', { datasetId }, 'DATASET_REMOVE');
  await trial.as('site-data-manager').must('datasetRestore', { datasetId });
  expect(await datasetNames('site-investigator')).toContain('Old');
  expect(
    await trial.sql(
      `SELECT new_value, reason FROM audit_entries WHERE type = 'DATASET_REMOVED' ORDER BY sequence`,
    ),
  ).toEqual([
    { new_value: 'true', reason: 'Superseded' },
    { new_value: 'false', reason: null },
  ]);
});
