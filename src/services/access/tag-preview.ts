import { getOrThrow, indexDesign, type Design } from '../../domain/design/design.js';
import type { StudyDesign } from '../../domain/design/model.js';
import { PermissionTagEntity } from '../../entities/studies.js';
import { invalidInput } from '../../errors.js';
import { userRecord } from '../../loaders/accounts/users.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { difference, grantsIn, levelledActions, placesOf, recordAt } from '../../permissions/compare.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { mayNotWiden } from '../escalation/own-access.js';
import type { Preview, UserAccessChange } from './role-preview.js';

export interface TagChange {
  environmentId: string;
  formOid: string;
  eventOid?: string | null;
  itemOid?: string | null;
  tags: string[];
}

interface Retagged extends Pick<UserAccessChange, 'eventOid' | 'formOid' | 'itemOid'> {
  before: readonly string[];
  after: readonly string[];
}

function withTags(source: StudyDesign, { formOid, eventOid, itemOid, tags }: TagChange): StudyDesign {
  const design = structuredClone(source);
  const placements = design.events
    .filter(({ oid }) => oid === (eventOid ?? oid))
    .flatMap(({ forms }) => forms.filter((placement) => placement.formOid === formOid));
  if (placements.length === 0)
    throw invalidInput('INVALID', 'formOid', 'The live design does not have this form there.');
  if (itemOid == null) {
    if (tags.length > 1) throw invalidInput('INVALID', 'tags', 'A form takes one tag at most.');
    for (const placement of placements) placement.tag = tags[0];
    return design;
  }
  if (eventOid != null) throw invalidInput('INVALID', 'eventOid', "An item's tags hold in every event.");
  const items = design.forms
    .filter(({ oid }) => oid === formOid)
    .flatMap(({ versions }) => versions.flatMap(({ groups }) => groups.flatMap((group) => group.items)))
    .filter(({ oid }) => oid === itemOid);
  if (items.length === 0) throw invalidInput('INVALID', 'itemOid', 'The form has no such item.');
  for (const item of items) item.tags = tags;
  return design;
}

const key = ({ accessTags }: { accessTags: readonly string[] }): string =>
  JSON.stringify(accessTags.toSorted());

/** Each form whose tags differ, and each item whose tags differ in a way of their own, as a calculation's can. */
function* retagged(live: Design, proposed: Design): Generator<Retagged> {
  for (const { oid: eventOid, forms } of live.events.values()) {
    for (const [formOid, form] of forms) {
      const next = getOrThrow(getOrThrow(proposed.events, eventOid).forms, formOid);
      if (key(form) !== key(next))
        yield { eventOid, formOid, before: form.accessTags, after: next.accessTags };
      for (const [itemOid, item] of form.items) {
        const nextItem = getOrThrow(next.items, itemOid);
        const followsForm = key(item) === key(form) && key(nextItem) === key(next);
        if (key(item) !== key(nextItem) && !followsForm)
          yield { eventOid, formOid, itemOid, before: item.accessTags, after: nextItem.accessTags };
      }
    }
  }
}

async function changesFrom(
  tx: Transaction,
  environmentId: string,
  parts: Retagged[],
): Promise<UserAccessChange[]> {
  const { matrix } = tx.runtime;
  const actions = levelledActions(matrix);
  return (await tx.loaders.staff.of(environmentId)).flatMap((member) =>
    placesOf(grantsIn(member, environmentId)).flatMap((siteId) =>
      parts.flatMap(({ before, after, ...part }) => {
        const [was, is] = [recordAt(environmentId, siteId, before), recordAt(environmentId, siteId, after)];
        const found = difference(matrix, actions, [member, was], [member, is]);
        const user = userRecord(member.id, member.name);
        return found ? [{ ...found, ...part, user, environmentId, siteId, tag: null }] : [];
      }),
    ),
  );
}

async function checkTags(tx: Transaction, { studyId }: EnvironmentRecord, tags: string[]): Promise<void> {
  const known = await tx.manager.findBy(PermissionTagEntity, { studyId });
  if (!tags.every((tag) => known.some(({ name }) => name === tag)))
    throw invalidInput('INVALID', 'tags', 'The study has no such permission tag.');
}

export function previewTagChange(caller: Caller, input: TagChange): Promise<Preview> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    tx.access.require('USER_LIST', recordAt(environment.id, null));
    await checkTags(tx, environment, input.tags);
    const live = await tx.loaders.environments.design(environment);
    const parts = [...retagged(live, indexDesign(withTags(live.source, input)))];
    const changes = await changesFrom(tx, environment.id, parts);
    const gains = changes.some(({ user, gained }) => user.id === tx.principal.id && gained.length > 0);
    return {
      changes,
      widensOwnAccess: gains && environment.kind === 'PRODUCTION' && (await mayNotWiden(tx, environment.id)),
    };
  });
}
