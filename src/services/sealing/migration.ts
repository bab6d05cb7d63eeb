import { getOrThrow } from '../../domain/design/design.js';
import { changesTaggedLogic, taggedLogic, versionsIn } from '../../domain/design/tagged-logic.js';
import { isBuiltInTag } from '../../domain/design/tags.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { Transaction } from '../core/transaction.js';
import { controlsTag, sealsInForce } from './seals.js';

/** Whether moving a form to this version would apply other logic under a sealed tag that the caller does not control. */
export async function migrationBreaksSeal(
  tx: Transaction,
  form: FormRecord,
  versionOid: string,
): Promise<boolean> {
  const { design, environmentId, siteId } = form.event.participant;
  const placed = { eventOid: form.event.oid, form: form.design };
  const before = { ...placed, version: getOrThrow(form.design.versions, form.versionOid) };
  const after = { ...placed, version: getOrThrow(form.design.versions, versionOid) };
  // Any tag of the design, since a calculation in another form can read this one.
  const tags = versionsIn(design).flatMap(({ version }) =>
    [...version.items.values()].flatMap(({ accessTags }) => accessTags),
  );
  const affected = [...new Set(tags)].filter(
    (tag) =>
      !isBuiltInTag(tag) &&
      !controlsTag(tx.access, { environmentId, siteId }, tag) &&
      changesTaggedLogic(taggedLogic(design, tag), before, after),
  );
  return (await sealsInForce(tx, environmentId, affected)).length > 0;
}
