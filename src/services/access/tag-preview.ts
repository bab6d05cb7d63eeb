import { indexDesign, type Design } from '../../domain/design/design.js';
import type { StudyDesign } from '../../domain/design/model.js';
import { PermissionTagEntity } from '../../entities/studies.js';
import { invalidInput } from '../../errors.js';
import { userRecord } from '../../loaders/accounts/users.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import {
  diffActions,
  grantsInEnvironment,
  levelDependentActions,
  sitesToCompare,
  unblockedResourceAt,
} from '../../permissions/compare.js';
import { getOrThrow } from '../../util/maps.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { isBarredFromWideningOwnAccess } from '../escalation/own-access.js';
import type { AccessPreviewResult, UserAccessChange } from './role-preview.js';

export interface TagChange {
  environmentId: string;
  formOid: string;
  eventOid?: string | null;
  itemOid?: string | null;
  tags: string[];
}

interface TagDifference extends Pick<UserAccessChange, 'eventOid' | 'formOid' | 'itemOid'> {
  before: readonly string[];
  after: readonly string[];
}

function applyTagChange(current: StudyDesign, { formOid, eventOid, itemOid, tags }: TagChange): StudyDesign {
  const design = structuredClone(current);
  const placements = design.events
    .filter(({ oid }) => oid === (eventOid ?? oid))
    .flatMap(({ forms }) => forms.filter((placement) => placement.formOid === formOid));
  if (placements.length === 0)
    throw invalidInput(
      'INVALID',
      'formOid',
      `The live design has no form "${formOid}" in ${eventOid == null ? 'any event' : `the event "${eventOid}"`}.`,
    );
  if (itemOid == null) {
    if (tags.length > 1) throw invalidInput('INVALID', 'tags', 'A form takes one tag at most.');
    for (const placement of placements) placement.tag = tags[0];
    return design;
  }
  if (eventOid != null)
    throw invalidInput(
      'INVALID',
      'eventOid',
      "Omit eventOid with itemOid: an item's tags apply in every event.",
    );
  const items = design.forms
    .filter(({ oid }) => oid === formOid)
    .flatMap(({ versions }) => versions.flatMap(({ groups }) => groups.flatMap((group) => group.items)))
    .filter(({ oid }) => oid === itemOid);
  if (items.length === 0)
    throw invalidInput('INVALID', 'itemOid', `The form "${formOid}" has no item "${itemOid}".`);
  for (const item of items) item.tags = tags;
  return design;
}

const tagsKey = ({ accessTags }: { accessTags: readonly string[] }): string =>
  JSON.stringify(accessTags.toSorted());

/**
 * Yields each form whose tags change, and each item whose tags change differently from its form's. That includes a
 * calculated item that inherits a changed tag.
 */
function* findTagDifferences(live: Design, proposed: Design): Generator<TagDifference> {
  for (const { oid: eventOid, forms } of live.events.values()) {
    for (const [formOid, form] of forms) {
      const next = getOrThrow(getOrThrow(proposed.events, eventOid).forms, formOid);
      if (tagsKey(form) !== tagsKey(next))
        yield { eventOid, formOid, before: form.accessTags, after: next.accessTags };
      for (const [itemOid, item] of form.items) {
        const nextItem = getOrThrow(next.items, itemOid);
        const followsForm = tagsKey(item) === tagsKey(form) && tagsKey(nextItem) === tagsKey(next);
        if (tagsKey(item) !== tagsKey(nextItem) && !followsForm)
          yield { eventOid, formOid, itemOid, before: item.accessTags, after: nextItem.accessTags };
      }
    }
  }
}

async function loadAccessChanges(
  tx: Transaction,
  environmentId: string,
  differences: TagDifference[],
): Promise<UserAccessChange[]> {
  const { matrix } = tx.runtime;
  const actions = levelDependentActions(matrix);
  return (await tx.loaders.staff.of(environmentId)).flatMap((member) =>
    sitesToCompare(grantsInEnvironment(member, environmentId)).flatMap((siteId) =>
      differences.flatMap(({ before, after, ...address }) => {
        const oldResource = unblockedResourceAt(environmentId, siteId, before);
        const newResource = unblockedResourceAt(environmentId, siteId, after);
        const change = diffActions(matrix, actions, [member, oldResource], [member, newResource]);
        const user = userRecord(member.id, member.name);
        return change ? [{ ...change, ...address, user, environmentId, siteId, tag: null }] : [];
      }),
    ),
  );
}

async function checkTags(tx: Transaction, { studyId }: EnvironmentRecord, tags: string[]): Promise<void> {
  const known = await tx.manager.findBy(PermissionTagEntity, { studyId });
  const unknown = tags.find((tag) => !known.some(({ name }) => name === tag));
  if (unknown !== undefined)
    throw invalidInput('INVALID', 'tags', `The study has no permission tag "${unknown}".`);
}

export function previewTagChange(caller: Caller, input: TagChange): Promise<AccessPreviewResult> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    tx.access.require('USER_LIST', unblockedResourceAt(environment.id, null));
    await checkTags(tx, environment, input.tags);
    const live = await tx.loaders.environments.design(environment);
    const differences = [...findTagDifferences(live, indexDesign(applyTagChange(live.source, input)))];
    const changes = await loadAccessChanges(tx, environment.id, differences);
    const gains = changes.some(({ user, gained }) => user.id === tx.principal.id && gained.length > 0);
    return {
      changes,
      widensOwnAccess:
        gains &&
        environment.kind === 'PRODUCTION' &&
        (await isBarredFromWideningOwnAccess(tx, environment.id)),
    };
  });
}
