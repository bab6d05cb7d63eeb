import { describe, expect, test } from 'vitest';
import { readXlsForm } from '../../../src/formats/xlsform/read.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { expectNoChanges, expectForbidden, expectUserError } from '../../support/expectations.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile();
const manager = trial.as('study-data-manager');
const { studyId, environmentId, edit } = await demoDesigner(trial);
const design = async (selection) => (await manager.node(studyId, `design { ${selection} }`)).design;
const formOf = async (oid, selection) =>
  (await design(`forms { oid ${selection} }`)).forms.find((form) => form.oid === oid);
const expectRejected = (name, input, code, field, message = '') =>
  expectUserError(trial, 'study-data-manager', name, { studyId, ...input }, code, field, message);

const LABS = [
  { oid: 'hb', dataType: 'DECIMAL', constraint: '. > 3', constraintMessage: 'Too low' },
  { oid: 'twice', dataType: 'DECIMAL', calculation: '${hb} * 2' },
];
const eventOid = 'SE_WEEK_4';
const formOid = 'F_LABS';

// In order: each step builds on the ones before it.
const STEPS = [
  ['designEventAdd', 'DESIGN_EVENT_ADD', { name: 'Week 4', position: 3 }],
  ['designEventUpdate', 'DESIGN_EVENT_EDIT', { eventOid, repeating: true }],
  ['designEventArchive', 'DESIGN_EVENT_ARCHIVE', { eventOid: 'FOLLOW_UP', archived: true }],
  ['designFormAdd', 'DESIGN_FORM_ADD', { eventOid, name: 'Labs' }],
  ['designFormAdd', 'DESIGN_FORM_ADD', { eventOid, formOid: 'GENOTYPE', position: 1 }],
  ['designFormUpdate', 'DESIGN_FORM_EDIT', { eventOid, formOid, required: true, verification: 'REQUIRED' }],
  ['designFormArchive', 'DESIGN_FORM_ARCHIVE', { eventOid, formOid: 'GENOTYPE', archived: true }],
  ['designVersionUpload', 'DESIGN_VERSION_UPLOAD', { formOid, xlsForm: await xlsForm(LABS) }],
  ['designTagSet', 'DESIGN_TAG_MANAGE', { name: 'labs', description: 'Central laboratory' }],
  ['designFormTagSet', 'DESIGN_TAG_ASSIGN', { eventOid, formOid, tag: 'labs' }],
  ['designItemTagsSet', 'DESIGN_TAG_ASSIGN', { formOid, itemOid: 'hb', tags: ['unblinded'] }],
  ['designDraftAdd', 'DESIGN_DRAFT_ADD', { formOid, versionOid: 'F_LABS_V1' }],
  [
    'designDraftGroupSet',
    'DESIGN_DRAFT_EDIT',
    { formOid, groupOid: 'samples', name: 'Samples', repeating: true },
  ],
  [
    'designDraftItemSet',
    'DESIGN_DRAFT_EDIT',
    { formOid, itemOid: 'tube', item: { label: 'Tube', dataType: 'TEXT' } },
  ],
  ['designDraftItemRemove', 'DESIGN_DRAFT_EDIT', { formOid, itemOid: 'twice' }],
  ['designDraftFinish', 'DESIGN_DRAFT_EDIT', { formOid }],
  ['designVersionArchive', 'DESIGN_VERSION_ARCHIVE', { formOid, versionOid: 'F_LABS_V1', archived: true }],
  ['designDraftAdd', 'DESIGN_DRAFT_ADD', { formOid }],
  ['designDraftDiscard', 'DESIGN_DRAFT_EDIT', { formOid }],
  ['designTableSet', 'DESIGN_TABLES', { table: 'QUERIES', columns: [{ eventOid, formOid, itemOid: 'hb' }] }],
];

test.each(STEPS)('%s is done and audited under %s, and refused without it', async (name, action, input) => {
  await expectNoChanges(trial, async () => {
    for (const username of ['admin', 'site-data-manager', 'study-monitor']) {
      expect((await trial.as(username).mutate(name, { studyId, ...input })).error).toMatchObject({
        code: 'FORBIDDEN',
        action,
      });
    }
  });
  const entries = async () =>
    (await manager.node(studyId, 'auditEntries(first: 0) { totalCount }')).auditEntries.totalCount;
  const before = await entries();
  await edit(name, input);
  expect(await entries()).toBe(before + 1);
});

test('the working design has all of those edits, and the live design has none', async () => {
  const { events } = await design(
    'events { oid repeating forms { formOid required archived tag verification } }',
  );
  expect(events[2]).toEqual({
    oid: eventOid,
    repeating: true,
    forms: [
      { formOid: 'GENOTYPE', required: false, archived: true, tag: 'genetics', verification: 'NOT_REQUIRED' },
      { formOid, required: true, archived: false, tag: 'labs', verification: 'REQUIRED' },
    ],
  });
  const { versions, draft } = await formOf(
    formOid,
    'draft { name } versions { name archived groups { repeating items { oid tags } } }',
  );
  expect([draft, versions[1].archived]).toEqual([null, true]);
  expect(versions[0]).toEqual({
    name: '2',
    archived: false,
    groups: [
      { repeating: false, items: [{ oid: 'hb', tags: ['unblinded'] }] },
      { repeating: true, items: [{ oid: 'tube', tags: null }] },
    ],
  });
  expect((await manager.node(environmentId, 'formDesigns { oid }')).formDesigns).toHaveLength(6);
});

describe('a version', () => {
  test('is previewed with a dry run of its logic', async () => {
    const { versions } = await formOf(formOid, 'versions { name }');
    expect(versions[1].name).toBe('1');
    const { data } =
      await manager.request(`{ node(id: "${studyId}") { ... on Study { design { forms { versions {
      dryRun(values: [{ oid: "hb", value: "2.5" }]) { items { oid value } findings { itemOid message strict } } } } } } } }`);
    expect(data.node.design.forms.at(-1).versions[1].dryRun).toEqual({
      items: [
        { oid: 'hb', value: '2.5' },
        { oid: 'twice', value: '5' },
      ],
      findings: [{ itemOid: 'hb', message: 'Too low', strict: false }],
    });
  });

  test('is downloaded as an XLSForm that keeps its tags', async () => {
    const { versions } = await formOf('DOSING', 'versions { xlsForm }');
    const { groups } = await readXlsForm(Buffer.from(versions[0].xlsForm, 'base64'));
    expect(groups[0].items.find(({ oid }) => oid === 'ARM').tags).toEqual(['unblinded']);
  });

  test('keeps a restriction that its spreadsheet does not mention, and adds the tags that it does', async () => {
    const file = await xlsForm(
      [
        { oid: 'hb', dataType: 'DECIMAL' },
        { oid: 'note', tags: ['fresh'] },
      ],
      '3',
    );
    expect((await edit('designVersionUpload', { formOid, xlsForm: file }, 'warnings')).warnings).toEqual([
      expect.stringContaining('"fresh" is new'),
    ]);
    const { versions } = await formOf(formOid, 'versions { groups { items { tags } } }');
    expect(versions[0].groups[0].items).toEqual([{ tags: ['unblinded'] }, { tags: ['fresh'] }]);
  });

  test.each([
    ['is no workbook', async () => Buffer.from('type,name').toString('base64'), 'INVALID', ''],
    ['is no base64', async () => '<file>', 'INVALID', 'base64'],
    [
      'has a bad expression',
      () => xlsForm([{ oid: 'a', constraint: '${nobody} > 1' }], '2'),
      'INVALID',
      'row',
    ],
    ["changes an item's type", () => xlsForm([{ oid: 'SYSBP' }], '2'), 'INVALID', 'SYSBP is INTEGER'],
    ['replaces one in Production', () => xlsForm([{ oid: 'other' }], '1'), 'DUPLICATE', 'Production'],
  ])('that %s is refused', async (_case, file, code, message) =>
    expectRejected(
      'designVersionUpload',
      { formOid: 'VITALS', xlsForm: await file() },
      code,
      'xlsForm',
      message,
    ),
  );
});

test.each([
  ['designEventAdd', { name: 'Again', eventOid }, 'DUPLICATE', 'eventOid'],
  ['designEventAdd', { name: 'Odd', eventOid: 'a b' }, 'INVALID', 'eventOid'],
  ['designEventAdd', { name: 'Far', position: 99 }, 'INVALID', 'position'],
  ['designEventAdd', { name: 'Stale', expectedVersion: 1 }, 'VERSION_CONFLICT', 'expectedVersion'],
  ['designFormAdd', { eventOid, formOid }, 'DUPLICATE', 'formOid'],
  ['designFormAdd', { eventOid, formOid: 'VITALS', name: 'Something else' }, 'DUPLICATE', 'formOid'],
  ['designFormUpdate', { eventOid, formOid, defaultVersionOid: 'F_LABS_V1' }, 'INVALID', 'defaultVersionOid'],
  [
    'designVersionArchive',
    { formOid: 'VITALS', versionOid: 'VITALS_V1', archived: true },
    'INVALID',
    'versionOid',
  ],
  ['designTagSet', { name: '@contact' }, 'INVALID', 'name'],
  ['designFormTagSet', { eventOid, formOid, tag: '@untagged' }, 'INVALID', 'tag'],
  ['designDraftFinish', { formOid }, 'INVALID', 'formOid'],
  [
    'designTableSet',
    { table: 'QUERIES', columns: [{ eventOid, formOid: 'VITALS', itemOid: 'SYSBP' }] },
    'INVALID',
    'columns',
  ],
])('%s with %j is refused', (name, input, code, field) => expectRejected(name, input, code, field));

test('a draft may hold a faulty expression, but cannot be finished with it', async () => {
  const at = { formOid: 'HISTORY', itemOid: 'why' };
  await edit('designDraftAdd', { formOid: 'HISTORY' });
  await expectRejected(
    'designDraftItemSet',
    { ...at, item: { label: 'Why', dataType: 'SELECT_ONE' } },
    'INVALID',
    'item',
    'needs choices',
  );
  await expectRejected(
    'designDraftItemSet',
    { ...at, item: { label: 'Wh\0y', dataType: 'TEXT' } },
    'INVALID',
    'item.label',
  );
  await edit('designDraftItemSet', {
    ...at,
    item: { label: 'Why', dataType: 'TEXT', relevant: '${later} = 1' },
  });
  expect((await formOf('HISTORY', 'draft { faults }')).draft.faults).toEqual([
    expect.stringContaining('why, relevant'),
  ]);
  await expectRejected('designDraftFinish', { formOid: 'HISTORY' }, 'INVALID', 'formOid', 'later');
  await edit('designDraftItemSet', { ...at, item: { relevant: null } });
  await edit('designDraftFinish', { formOid: 'HISTORY' });
});

test('simultaneous edits are all kept', async () => {
  await Promise.all([1, 2, 3, 4].map(() => edit('designEventAdd', { name: 'Extra' })));
  expect((await design('events { oid }')).events.slice(-4).map(({ oid }) => oid)).toEqual([
    'SE_EXTRA',
    'SE_EXTRA_2',
    'SE_EXTRA_3',
    'SE_EXTRA_4',
  ]);
});

test('the library is maintained by a manager who is an Admin, and used by any manager', async () => {
  const entry = {
    studyId,
    formOid: 'HISTORY',
    versionOid: 'HISTORY_V1',
    groupOid: 'MEDICATIONS',
    name: 'Medications',
  };
  const setAdmin = (admin) =>
    trial.sql(`UPDATE users SET admin = $1 WHERE username = 'study-data-manager'`, [admin]);
  await expectForbidden(
    trial,
    'study-data-manager',
    'libraryEntryAdd',
    entry,
    'LIBRARY_MANAGE',
    'ADMIN_REQUIRED',
  );
  await expectForbidden(trial, 'admin', 'libraryEntryAdd', entry, 'LIBRARY_MANAGE', 'NO_ROLE');
  await setAdmin(true);
  const { id: libraryEntryId } = (await manager.must('libraryEntryAdd', entry, 'libraryEntry { id }'))
    .libraryEntry;
  await expectRejected('libraryEntryAdd', entry, 'DUPLICATE', 'name');
  await setAdmin(false);

  const insert = { formOid: 'ADVERSE_EVENT', libraryEntryId };
  expect((await manager.query('{ library { name groups { items { oid } } } }')).library).toEqual([
    { name: 'Medications', groups: [{ items: [{ oid: 'DRUG' }, { oid: 'SINCE' }] }] },
  ]);
  await expect(trial.as('site-crc').query('{ library { name } }')).rejects.toThrow('LIBRARY_USE');
  await edit('designDraftAdd', { formOid: 'ADVERSE_EVENT', versionOid: 'ADVERSE_EVENT_V1' });
  await expectForbidden(
    trial,
    'site-data-manager',
    'designDraftLibraryInsert',
    { studyId, ...insert },
    'LIBRARY_USE',
  );
  await edit('designDraftLibraryInsert', insert);
  expect((await manager.mutate('designDraftLibraryInsert', { studyId, ...insert })).userErrors).toHaveLength(
    2,
  );

  await expectForbidden(
    trial,
    'study-data-manager',
    'libraryEntryRemove',
    { libraryEntryId },
    'LIBRARY_MANAGE',
    'ADMIN_REQUIRED',
  );
  await setAdmin(true);
  await manager.must('libraryEntryRemove', { libraryEntryId });
  await setAdmin(false);
  expect((await manager.query('{ library { name } }')).library).toEqual([]);
  expect((await formOf('ADVERSE_EVENT', 'draft { groups { oid } }')).draft.groups.at(-1).oid).toBe(
    'MEDICATIONS',
  );
});

test.each([
  [studyId, 'design { version }', 'BUILD_ACCESS_DESIGN', ['study-data-manager']],
  [studyId, 'environments { kind }', 'BUILD_ACCESS', ['study-data-manager', 'admin']],
  [studyId, 'auditEntries { totalCount }', 'BUILD_ACCESS_SETTINGS', ['study-data-manager', 'admin']],
  [environmentId, 'formDesigns { versions { groups { oid } } }', 'CRF_VIEW', ['study-data-manager']],
  [environmentId, 'publications { number }', 'PUBLISH_HISTORY_VIEW', ['study-data-manager', 'admin']],
  [environmentId, 'pendingChanges { version }', 'PUBLISH_TEST', ['study-data-manager', 'admin']],
  [environmentId, 'runner { id }', 'BUILD_ACCESS_GO', ['study-data-manager']],
])('build field %# is read only by those who hold its action', async (id, selection, action, holders) => {
  for (const username of ['study-data-manager', 'admin', 'site-data-manager', 'study-monitor']) {
    const reading = trial.as(username).node(id, selection);
    await (holders.includes(username)
      ? expect(reading).resolves.toBeTruthy()
      : expect(reading).rejects.toThrow(`"action":"${action}"`));
  }
});
