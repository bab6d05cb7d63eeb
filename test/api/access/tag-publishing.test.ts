// What only an Admin or a holder of a tag may publish. The demo's data manager holds no tag.
import { describe, expect, inject, test } from 'vitest';
import { restore, THIRD_RELEASE, THIRD_RELEASE_BACKUP } from '../../support/backups.js';
import { casebookMaker } from '../../support/casebooks.js';
import { valueOf, values } from '../../support/client.js';
import { createDatabase } from '../../support/databases.js';
import { demoDesigner, xlsForm } from '../../support/designer.js';
import { expectNoChanges, expectForbidden } from '../../support/expectations.js';
import { waitForJob, requestJob } from '../../support/files.js';
import {
  columns,
  queueFile,
  runImport,
  saveTransformation,
  startImport,
  transform,
} from '../../support/imports.js';
import { insert, ruleFile } from '../../support/rules.js';
import { managerHolding } from '../../support/sealing.js';
import { studyIds } from '../../support/team.js';
import { trialForTest } from '../../support/trial.js';

const MANAGER = 'study-data-manager';
const WHO_MUST_PUBLISH = 'An Admin, or a manager who holds that tag, must publish.';

async function startStudy(options = {}) {
  const trial = await trialForTest({ worker: false, ...options });
  const designer = await demoDesigner(trial);
  const { environmentId, edit, publish } = designer;
  const manager = trial.as(MANAGER);
  const admin = trial.as('admin');
  return {
    ...designer,
    trial,
    manager,
    admin,
    tagItem: (formOid, itemOid, tags) => edit('designItemTagsSet', { formOid, itemOid, tags }),
    /**
     * Expects publishing to be refused to the manager for this cause, and the pending changes to list it too. The
     * manager first drops their level on untagged forms, so that the refusal is not for widening their own access.
     */
    async expectRefused(cause) {
      const roleId = (await studyIds(trial)).roles[MANAGER];
      await manager.must('roleUpdate', { roleId, defaultLevel: 'NO_ACCESS' });
      const { userErrors } = await expectNoChanges(trial, () =>
        manager.mutate('studyPublish', { environmentId }),
      );
      expect(userErrors.map(({ message }) => message)).toContain(`${cause} ${WHO_MUST_PUBLISH}`);
      expect((await designer.pending('obstacles')).obstacles).toContain(`${cause} ${WHO_MUST_PUBLISH}`);
      await admin.must('roleUpdate', { roleId, defaultLevel: null });
    },
    /** Publishes a form without data in the baseline visit. Its items CODE and SPARE have the tag "lab". */
    async addLab({ sealed = false } = {}) {
      await edit('designTagSet', { name: 'lab', sealed });
      await edit('designFormAdd', { eventOid: 'BASELINE', formOid: 'LAB', name: 'Lab' });
      const items = [{ oid: 'CODE', tags: ['lab'] }, { oid: 'SPARE', tags: ['lab'] }, { oid: 'OPEN' }];
      await edit('designVersionUpload', { formOid: 'LAB', xlsForm: await xlsForm(items) });
      await publish();
      return (await manager.participant('101-001')).form('LAB').id;
    },
  };
}

const labMapping = (column) => ({
  participantColumn: 'ID',
  eventOid: 'BASELINE',
  formOid: 'LAB',
  columns: columns(column),
});
const FILE = 'ID,CODE,OPEN\n101-001,A,B';
const LAB_LOSES_TAG = 'Existing data of Lab would lose the tag "lab".';

describe('removing a tag from existing data', () => {
  test('needs a holder of the tag, even if another tag replaces it', async () => {
    const { trial, edit, publish, expectRefused } = await startStudy();
    await edit('designTagSet', { name: 'other' });
    for (const tag of ['other', null]) {
      await edit('designFormTagSet', { eventOid: 'BASELINE', formOid: 'GENOTYPE', tag });
      await expectRefused('Existing data of Genotype would lose the tag "genetics".');
    }
    await publish(await managerHolding(trial, ['genetics']));
  });

  test('covers the contact flag, which an Admin can drop', async () => {
    const { admin, edit, publish, expectRefused } = await startStudy();
    await edit('designItemTagsSet', {
      formOid: 'FOLLOW_UP_CONTACT',
      itemOid: 'ADDRESS',
      tags: [],
      contact: false,
    });
    await expectRefused('Existing data of Follow-up contact would lose the contact flag.');
    await publish(admin);
  });

  test('covers an archived form, and values that only the audit trail has', async () => {
    const { manager, edit, publish, expectRefused, addLab, tagItem, trial } = await startStudy();
    const formId = await addLab();
    const holder = await managerHolding(trial, ['lab']);
    await holder.must('formSave', { formId, values: values({ CODE: 'A' }) });
    await holder.must('formClear', { formId });
    await edit('designFormArchive', { eventOid: 'BASELINE', formOid: 'LAB', archived: true });
    await publish(manager);
    await tagItem('LAB', 'CODE', []);
    await expectRefused(LAB_LOSES_TAG);
    await publish(holder);
  });

  test('covers a tag that an item inherits from what it reads', async () => {
    const { manager, edit, publish, expectRefused, addLab, tagItem } = await startStudy();
    await addLab();
    const calculation = "instance('clinicaldata')//ItemData[@ItemOID='CODE']/@Value";
    await edit('designFormAdd', { eventOid: 'BASELINE', formOid: 'SUMMARY', name: 'Summary' });
    const items = [{ oid: 'DONE' }, { oid: 'COPY', calculation }];
    await edit('designVersionUpload', { formOid: 'SUMMARY', xlsForm: await xlsForm(items) });
    await publish();
    const { id: formId } = (await manager.participant('101-001')).form('SUMMARY');
    await manager.must('formSave', { formId, values: values({ DONE: 'yes' }) });
    await tagItem('LAB', 'CODE', []);
    await expectRefused('Existing data of Summary would lose the tag "lab".');
  });

  test('is refused alike whether or not the hidden item is answered, and allowed before the form is started', async () => {
    const { manager, publish, expectRefused, addLab, tagItem } = await startStudy();
    const formId = await addLab();
    await tagItem('LAB', 'SPARE', []);
    await publish();
    await manager.must('formSave', { formId, values: values({ OPEN: 'B' }) });
    await tagItem('LAB', 'CODE', []);
    await expectRefused(LAB_LOSES_TAG);
  });

  test.each(['meant for', 'transformed to', 'not mapped to'])(
    'covers a queued file that is %s the item',
    async (how) => {
      const { trial, environmentId, publish, expectRefused, addLab, tagItem } = await startStudy({
        worker: {},
      });
      await addLab();
      const holder = await managerHolding(trial, ['lab']);
      const transformationId = await saveTransformation(holder, {
        environmentId,
        name: 'Lab',
        mapping: labMapping('CODE'),
      });
      const queuedFileId = await queueFile(
        holder,
        environmentId,
        FILE,
        how === 'meant for' ? { transformationId } : {},
      );
      if (how === 'transformed to') await transform(holder, queuedFileId, transformationId);
      await tagItem('LAB', 'CODE', []);
      await expectRefused(LAB_LOSES_TAG);
      await publish(holder);
    },
  );

  test("covers a queued file's other columns, which open when the design's last use of a tag goes", async () => {
    const { trial, environmentId, publish, expectRefused, addLab, tagItem } = await startStudy();
    await addLab();
    const crc = trial.as('site-crc');
    const transformationId = await saveTransformation(trial.as(MANAGER), {
      environmentId,
      name: 'Lab',
      mapping: labMapping('OPEN'),
    });
    await queueFile(crc, environmentId, FILE, { transformationId });
    await tagItem('LAB', 'SPARE', []);
    await publish();
    await tagItem('LAB', 'CODE', []);
    await expectRefused('Queued files would lose the tag "lab", since the design would no longer use it.');
  });

  test('covers an import that waits in the queue', async () => {
    const { trial, environmentId, expectRefused, addLab, tagItem } = await startStudy();
    await addLab();
    const holder = await managerHolding(trial, ['lab']);
    await startImport(holder, 'tableImport', environmentId, FILE, { mapping: labMapping('CODE') });
    await tagItem('LAB', 'CODE', []);
    await expectRefused(LAB_LOSES_TAG);
  });

  test('covers what release 0.2.0 stored, whose tags are not sealed', async () => {
    const databaseUrl = await createDatabase(inject('postgresUrl'));
    await restore(databaseUrl, THIRD_RELEASE_BACKUP);
    const { manager, expectRefused, tagItem } = await startStudy({ databaseUrl });
    const { design } = await manager.node(THIRD_RELEASE.studyId, 'design { tags { sealed } }');
    expect(design.tags).toEqual([{ sealed: false }, { sealed: false }]);
    await tagItem('DOSING', 'ARM', []);
    await expectRefused('Existing data of Dosing would lose the tag "unblinded".');
  });
});

describe('under a sealed tag', () => {
  const DOSING_LOSES_TAG = 'Items of Dosing would no longer be kept under the sealed tag "unblinded".';
  const logicChangeMessage = (form) =>
    `${form} would drop an item under the sealed tag "unblinded", or change its logic, choices or strict checks.`;
  const text = (more) => ({ label: 'Item', dataType: 'TEXT', ...more });

  test('the restrictions start with a started form or a queued file, whatever is answered', async () => {
    for (const arrival of ['form', 'file']) {
      const { trial, manager, studyId, environmentId, addLab } = await startStudy();
      const formId = await addLab({ sealed: true });
      const role = (name) => ({
        studyId,
        name,
        base: 'site-crc',
        tagLevels: [{ tag: 'lab', level: 'EDIT' }],
      });
      await manager.must('roleCreate', role('Early'));
      if (arrival === 'form') await manager.must('formSave', { formId, values: values({ OPEN: 'B' }) });
      else await queueFile(trial.as('site-crc'), environmentId, FILE);
      await expectForbidden(
        trial,
        MANAGER,
        'roleCreate',
        role('Late'),
        'BUILD_ACCESS_SETTINGS',
        'TAG_SEALED',
      );
    }
  });

  test('only a holder removes the tag', async () => {
    const { trial, publish, expectRefused, tagItem } = await startStudy();
    await tagItem('DOSING', 'ARM', []);
    await expectRefused(DOSING_LOSES_TAG);
    await publish(await managerHolding(trial, ['unblinded']));
  });

  test('only a holder opens a form to the participant', async () => {
    const { admin, edit, publish, expectRefused } = await startStudy();
    await edit('designTagSet', { name: 'genetics', sealed: true });
    await edit('designFormUpdate', { eventOid: 'BASELINE', formOid: 'GENOTYPE', participantFacing: true });
    await expectRefused('Items of Genotype would no longer be kept under the sealed tag "genetics".');
    await publish(admin);
  });

  test.each([
    ['a calculation', { ARM: { calculation: "'PLACEBO'" } }],
    ['a default', { ARM: { default: 'PLACEBO' } }],
    ['relevance', { ARM: { relevant: "${KIT} = 'none'" } }],
    ['a calculated item that inherits it', { COPY: text({ calculation: '${ARM}' }) }],
    ['a strict constraint', { ARM: { constraint: ". = 'ACTIVE'", strictConstraint: true } }],
    [
      'an item that one arm strictly requires',
      { WHY: text({ requiredIf: "${ARM} = 'PLACEBO'", strictRequired: true }) },
    ],
    [
      'swapped labels',
      {
        ARM: {
          choices: [
            { code: 'ACTIVE', label: 'Placebo' },
            { code: 'PLACEBO', label: 'Active' },
          ],
        },
      },
    ],
    ['an open item in place of the sealed one', { ARM: null, ARM2: text({ label: 'Treatment arm' }) }],
  ])('only a holder adds %s', async (_, changes) => {
    const { trial, revise, publish, expectRefused } = await startStudy();
    await revise('DOSING', changes);
    await expectRefused(logicChangeMessage('Dosing'));
    await publish(await managerHolding(trial, ['unblinded']));
  });

  test('only a holder changes what a calculation reads, or which version new forms get', async () => {
    const { admin, edit, revise, publish, expectRefused } = await startStudy();
    await revise('DOSING', { ARM: { calculation: "if(${KIT} = 'A', 'ACTIVE', 'PLACEBO')" } });
    await publish(admin);
    await revise('DOSING', { KIT: { default: 'A' } });
    await expectRefused(logicChangeMessage('Dosing'));
    await publish(admin);
    await edit('designFormUpdate', {
      eventOid: 'BASELINE',
      formOid: 'DOSING',
      defaultVersionOid: 'DOSING_V1',
    });
    await expectRefused(logicChangeMessage('Dosing'));
  });

  test('only a holder moves a form to a version with other logic', async () => {
    const { trial, manager, admin, environmentId, revise, publish } = await startStudy({ worker: {} });
    await revise('DOSING', { KIT: { label: 'Kit' } });
    await publish();
    await revise('DOSING', { ARM: { calculation: "'ACTIVE'" } });
    await publish(admin);
    const { id: formId } = (await manager.participant('101-001')).form('DOSING');
    await manager.must('formVersionChange', { formId, versionOid: 'DOSING_V2' });
    const move = { formId, versionOid: 'DOSING_V3' };
    await expectForbidden(trial, MANAGER, 'formVersionChange', move, 'FORM_REASSIGN_VERSION', 'TAG_SEALED');
    const batch = {
      environmentId,
      formOid: 'DOSING',
      fromVersionOid: 'DOSING_V2',
      toVersionOid: 'DOSING_V3',
    };
    await waitForJob(manager, await requestJob(manager, 'formsMigrate', batch));
    const arm = async () =>
      valueOf((await trial.as('pharmacist').participant('101-001')).form('DOSING'), 'ARM');
    expect(await arm()).toBe('PLACEBO');
    await (await managerHolding(trial, ['unblinded'])).must('formVersionChange', move);
    expect(await arm()).toBe('ACTIVE');
  });

  test('only a holder imports into a version with other logic', async () => {
    const { trial, manager, admin, environmentId, revise, publish } = await startStudy({ worker: {} });
    await revise('DOSING', { ARM: { calculation: "'ACTIVE'" } });
    await publish(admin);
    const { siteIds, definitions } = await casebookMaker(trial);
    const added = await manager.must(
      'participantAdd',
      { siteId: siteIds[0], label: 'NEW' },
      'participant { id }',
    );
    const participantId = added.participant.id;
    await manager.must('eventSchedule', {
      participantId,
      definitionId: definitions.BASELINE,
      startDate: '2026-06-01',
    });
    const mapping = {
      participantColumn: 'ID',
      eventOid: 'BASELINE',
      formOid: 'DOSING',
      formVersion: 'DOSING_V1',
      columns: columns('KIT'),
    };
    const importAs = (client) =>
      runImport(client, 'tableImport', environmentId, 'ID,KIT\nNEW,K1\n', { mapping });
    expect((await importAs(manager)).entries).toMatchObject([
      { outcome: 'FAILED', message: expect.stringContaining('sealed') },
    ]);
    expect((await importAs(await managerHolding(trial, ['unblinded']))).log).toEqual(['2 INSERTED']);
  });

  test('any manager publishes what leaves its logic as it is', async () => {
    const { admin, revise, publish, pending } = await startStudy();
    await revise('DOSING', { COPY: text({ calculation: '${ARM}' }) });
    await publish(admin);
    await revise('DOSING', {
      ARM: { label: 'Arm', constraint: ". != ''" },
      DOSE: text({ relevant: "${ARM} = 'ACTIVE'" }),
      KIT_COPY: text({ calculation: '${KIT}' }),
    });
    await publish();
    expect(await pending('obstacles changes { __typename }')).toEqual({ obstacles: [], changes: [] });
  });

  test("only a holder brings a rule's output under it", async () => {
    const { manager, admin, environmentId, publish, expectRefused, tagItem } = await startStudy();
    const rule = ['FILL', 'SCREENING.VITALS.VITALS_MAIN.SYSBP', 'SYSBP gt 0', insert('NOTES', '"x"')];
    await manager.must('rulesAdd', { environmentId, xml: ruleFile(rule) });
    await tagItem('VITALS', 'NOTES', ['unblinded']);
    await expectRefused('The rule FILL would write or mail other data under the sealed tag "unblinded".');
    await publish(admin);
  });
});

test('a designer is warned when an existing item would inherit a tag', async () => {
  const { edit } = await startStudy();
  const formOid = 'DOSING';
  await edit('designDraftAdd', { formOid, versionOid: 'DOSING_V1' });
  await edit('designDraftItemSet', { formOid, itemOid: 'KIT', item: { constraint: "${ARM} != ''" } });
  await edit('designDraftItemSet', {
    formOid,
    itemOid: 'DOSE',
    item: { label: 'Dose', dataType: 'INTEGER', relevant: "${ARM} = 'ACTIVE'" },
  });
  expect((await edit('designDraftFinish', { formOid }, 'warnings')).warnings).toEqual([
    expect.stringContaining('KIT inherits the tag "unblinded"'),
  ]);
});
