import { isVerbatim } from '../../domain/design/coding.js';
import { CodingEntity } from '../../entities/coding.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { auditSubjectIds, SYSTEM_ACTOR } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import type { CheckedValue } from '../values/check-values.js';
import { createAutocoder } from './autocode.js';
import { EMPTY_CODING, storeCodings } from './store.js';

/** Codes each changed verbatim from scratch, as part of a save. It runs no statement if no verbatim changed. */
export async function recodeChangedVerbatims(
  tx: Transaction,
  form: FormRecord,
  changes: readonly CheckedValue[],
): Promise<void> {
  const { participant } = form.event;
  const design = await tx.loaders.environments.design(participant);
  const verbatims = changes
    .filter(({ item }) => !item.contact && isVerbatim(design.source, form.oid, item.oid))
    .map(({ item, row, value }) => ({ itemOid: item.oid, row, text: value, tags: item.accessTags }));
  if (verbatims.length === 0) return;

  const moduleEnabled = form.resource.modules.includes('CODING');
  const autocode = await createAutocoder(
    tx,
    { environmentId: participant.environmentId, design, moduleEnabled },
    verbatims,
  );
  const stored = await tx.manager.findBy(CodingEntity, { formId: form.id });
  await storeCodings(
    tx,
    verbatims.map((verbatim) => ({
      ...verbatim,
      formId: form.id,
      before:
        stored.find(({ itemOid, row }) => itemOid === verbatim.itemOid && row === verbatim.row) ??
        EMPTY_CODING,
      after: autocode(verbatim),
      entry: { ...auditSubjectIds(form), actor: SYSTEM_ACTOR },
    })),
  );
}
