import { writeXlsForm } from '../../src/formats/xlsform/write.js';

/** Builds an XLSForm, in base64, with these items in one group. Items are text by default. */
export async function xlsForm(items, name = '1') {
  const group = {
    oid: 'main',
    name: 'main',
    repeating: false,
    items: items.map((item) => ({ name: item.oid, label: item.oid, dataType: 'TEXT', ...item })),
  };
  const version = { oid: 'V', name, groups: [group] };
  return writeXlsForm({ oid: 'F', name: 'Form', versions: [version] }, version).toString('base64');
}

/** Returns helpers that edit and publish the demo study's design as its data manager. */
export async function demoDesigner(trial) {
  const manager = trial.as('study-data-manager');
  const { id: environmentId, study } = await manager.environment('id study { id }');
  const edit = (name, input, selection = '') =>
    manager.must(name, { studyId: study.id, ...input }, selection);
  return {
    studyId: study.id,
    environmentId,
    edit,
    publish: (client = manager) => client.must('studyPublish', { environmentId }),
    pending: async (selection) =>
      (await manager.node(environmentId, `pendingChanges { ${selection} }`)).pendingChanges,
    /**
     * Adds a version of a form, based on its default version. `changes` maps item OIDs to settings, or to null to
     * remove the item.
     */
    async revise(formOid, changes) {
      const { forms } = (await manager.node(study.id, 'design { forms { oid versions { oid } } }')).design;
      await edit('designDraftAdd', {
        formOid,
        versionOid: forms.find(({ oid }) => oid === formOid).versions[0].oid,
      });
      for (const [itemOid, item] of Object.entries(changes)) {
        await (item
          ? edit('designDraftItemSet', { formOid, itemOid, item })
          : edit('designDraftItemRemove', { formOid, itemOid }));
      }
      await edit('designDraftFinish', { formOid });
    },
  };
}
