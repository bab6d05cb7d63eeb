// What only an Admin or a holder of a tag may publish to Production.
import type { Queryable } from '../../database/statements.js';
import { getOrThrow, type Design, type PlacedForm } from '../../domain/design/design.js';
import type { ItemAddress } from '../../domain/design/model.js';
import {
  changesTaggedLogic,
  taggedLogic,
  versionsIn,
  type VersionInEvent,
} from '../../domain/design/tagged-logic.js';
import { CONTACT, facesParticipant, UNTAGGED } from '../../domain/design/tags.js';
import { bindRule } from '../../domain/rules/bind.js';
import { dataEffects } from '../../domain/rules/effects.js';
import { RuleFault, type RuleSource } from '../../domain/rules/model.js';
import type { Access } from '../../permissions/access.js';
import { activeRules } from '../rules/active-rules.js';
import { existingData } from '../sealing/existing-data.js';
import { controlsTag, sealsInForce } from '../sealing/seals.js';

interface Publication {
  live: Design;
  next: Design;
}

const WHO_CAN = 'An Admin, or a manager who holds that tag, must publish.';

const tagName = (tag: string): string => (tag === CONTACT ? 'the contact flag' : `the tag "${tag}"`);

const formAt = (design: Design, eventOid: string, formOid: string): PlacedForm | undefined =>
  design.events.get(eventOid)?.forms.get(formOid);

/** None for a place that the design lacks, since a later design could bring it back without tags. */
function tagsAt(design: Design, { eventOid, formOid, itemOid }: ItemAddress): readonly string[] {
  const form = formAt(design, eventOid, formOid);
  return (itemOid === '' ? form : form?.items.get(itemOid))?.accessTags ?? [];
}

const tagsIn = (design: Design): Set<string> =>
  new Set(
    versionsIn(design).flatMap(({ form }) => [...form.items.values()].flatMap((item) => item.accessTags)),
  );

async function untagging(
  db: Queryable,
  environmentId: string,
  { live, next }: Publication,
  tags: string[],
): Promise<string[]> {
  const { places, hasQueuedFile } = await existingData(db, environmentId, tags);
  const remaining = tagsIn(next);
  return tags.flatMap((tag) => {
    const opened = places
      .filter((place) => place.tags.includes(tag) && !tagsAt(next, place).includes(tag))
      .map(
        ({ eventOid, formOid }) => getOrThrow(getOrThrow(live.events, eventOid).forms, formOid).design.name,
      );
    if (opened.length > 0)
      return opened.map((name) => `Existing data of ${name} would lose ${tagName(tag)}. ${WHO_CAN}`);
    return hasQueuedFile && !remaining.has(tag)
      ? `Queued files would lose ${tagName(tag)}, since the design would no longer use it. ${WHO_CAN}`
      : [];
  });
}

/** The form's own tag, which comes first, does not keep a participant from a form that faces them. */
const hidesFromParticipant = (form: PlacedForm, itemOid: string, tag: string): boolean =>
  !facesParticipant(form) || getOrThrow(form.items, itemOid).accessTags.lastIndexOf(tag) > 0;

/** The forms in which an item, with or without data, would lose a sealed tag or open to the participant. */
const openedForms = ({ live, next }: Publication, tag: string): PlacedForm[] =>
  versionsIn(live).flatMap(({ eventOid, form }) => {
    const successor = formAt(next, eventOid, form.formOid);
    const opens = [...form.items.values()].some(
      ({ oid, accessTags }) =>
        accessTags.includes(tag) &&
        (!successor?.items.get(oid)?.accessTags.includes(tag) ||
          (hidesFromParticipant(form, oid, tag) && !hidesFromParticipant(successor, oid, tag))),
    );
    return opens ? form : [];
  });

const isDefault = ({ form, version }: VersionInEvent): boolean => form.design.versions[0].oid === version.oid;

/** A version is compared with its live self. A new one, and the one that new forms get, with the live default. */
function formsWithOtherLogic({ live, next }: Publication, tag: string): PlacedForm[] {
  const logics = [taggedLogic(live, tag), taggedLogic(next, tag)];
  const liveVersions = versionsIn(live);
  return versionsIn(next).flatMap((after) => {
    const ofForm = liveVersions.filter(
      ({ eventOid, form }) => eventOid === after.eventOid && form.formOid === after.form.formOid,
    );
    const liveDefault = ofForm.find(isDefault);
    const same = ofForm.find(({ version }) => version.oid === after.version.oid);
    const predecessors = [same ?? liveDefault, ...(isDefault(after) ? [liveDefault] : [])];
    const differs = predecessors.some((before) =>
      logics.some((logic) => changesTaggedLogic(logic, before, after)),
    );
    return differs ? after.form : [];
  });
}

/** A rule names items by path, and a new design can give a path to another item. */
function isRedirected({ live, next }: Publication, source: RuleSource, tag: string): boolean {
  const effectsIn = (design: Design): string => {
    const rule = bindRule(design, source);
    const effects = rule instanceof RuleFault ? [] : dataEffects(rule);
    return effects
      .flatMap(({ tags, key }) => (tags.includes(tag) ? key : []))
      .sort()
      .join();
  };
  return effectsIn(live) !== effectsIn(next);
}

function sealObstacles(publication: Publication, rules: RuleSource[], tag: string): string[] {
  const sealed = `the sealed tag "${tag}"`;
  return [
    ...openedForms(publication, tag).map(
      ({ design }) => `Items of ${design.name} would no longer be kept under ${sealed}.`,
    ),
    ...formsWithOtherLogic(publication, tag).map(
      ({ design }) =>
        `${design.name} would drop an item under ${sealed}, or change its logic, choices or strict checks.`,
    ),
    ...rules
      .filter((source) => isRedirected(publication, source, tag))
      .map(({ oid }) => `The rule ${oid} would write or mail other data under ${sealed}.`),
  ].map((obstacle) => `${obstacle} ${WHO_CAN}`);
}

/** It asks what the publisher holds, and not what they would gain, so lowering their own level first does not help. */
export async function tagObstacles(
  db: Queryable,
  access: Access,
  productionId: string,
  publication: Publication,
): Promise<string[]> {
  const lacking = [...tagsIn(publication.live)].filter(
    (tag) => tag !== UNTAGGED && !controlsTag(access, { environmentId: productionId }, tag),
  );
  if (lacking.length === 0) return [];
  const sealed = await sealsInForce(db, productionId, lacking);
  const rules = sealed.length > 0 ? (await activeRules(db, productionId)).map(({ source }) => source) : [];
  // A seal refuses every removal of its tag, so it needs no second message.
  const others = lacking.filter((tag) => !sealed.includes(tag));
  return [
    ...(await untagging(db, productionId, publication, others)),
    ...sealed.flatMap((tag) => sealObstacles(publication, rules, tag)),
  ];
}
