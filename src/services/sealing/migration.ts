import { changesTaggedLogic, taggedLogic, versionsIn } from '../../domain/design/tagged-logic.js';
import { isBuiltInTag } from '../../domain/design/tags.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { getOrThrow } from '../../util/maps.js';
import type { Transaction } from '../core/transaction.js';
import { controlsTag, findActiveSeals } from './seals.js';

/** Whether migrating a form to this version changes the logic under a sealed tag that the caller does not control. */
export async function migrationBreaksSeal(
  tx: Transaction,
  form: FormRecord,
  versionOid: string,
): Promise<boolean> {
  const { design, environmentId, siteId } = form.event.participant;
  const placement = { eventOid: form.event.oid, form: form.design };
  const before = { ...placement, version: getOrThrow(form.design.versions, form.versionOid) };
  const after = { ...placement, version: getOrThrow(form.design.versions, versionOid) };
  // Check every tag of the design, because a calculation in another form can read this form.
  const tags = versionsIn(design).flatMap(({ version }) =>
    [...version.items.values()].flatMap(({ accessTags }) => accessTags),
  );
  const affected = [...new Set(tags)].filter(
    (tag) =>
      !isBuiltInTag(tag) &&
      !controlsTag(tx.access, { environmentId, siteId }, tag) &&
      changesTaggedLogic(taggedLogic(design, tag), before, after),
  );
  return (await findActiveSeals(tx, environmentId, affected)).length > 0;
}
