// Finds the changes that only an Admin or a holder of the affected tag may publish to Production.
import type { Queryable } from '../../database/statements.js';
import type { Design, PlacedForm } from '../../domain/design/design.js';
import type { ItemAddress } from '../../domain/design/model.js';
import {
  changesTaggedLogic,
  taggedLogic,
  versionsIn,
  type VersionInEvent,
} from '../../domain/design/tagged-logic.js';
import { describeTag, facesParticipant, UNTAGGED } from '../../domain/design/tags.js';
import { bindRule } from '../../domain/rules/bind.js';
import { dataEffects } from '../../domain/rules/effects.js';
import { RuleError, type RuleSource } from '../../domain/rules/model.js';
import type { Access } from '../../permissions/access.js';
import { getOrThrow } from '../../util/maps.js';
import { loadActiveRules } from '../rules/active-rules.js';
import { findExistingData } from '../sealing/existing-data.js';
import { controlsTag, findActiveSeals } from '../sealing/seals.js';

interface DesignTransition {
  live: Design;
  next: Design;
}

const WHO_CAN = 'An Admin, or a manager who holds that tag, must publish.';

const formAt = (design: Design, eventOid: string, formOid: string): PlacedForm | undefined =>
  design.events.get(eventOid)?.forms.get(formOid);

/**
 * Returns the tags of a form or item. One that the design lacks counts as having lost its tags, because a later
 * design could add it back untagged.
 */
function tagsAt(design: Design, { eventOid, formOid, itemOid }: ItemAddress): readonly string[] {
  const form = formAt(design, eventOid, formOid);
  return (itemOid === '' ? form : form?.items.get(itemOid))?.accessTags ?? [];
}

const tagsIn = (design: Design): Set<string> =>
  new Set(
    versionsIn(design).flatMap(({ form }) => [...form.items.values()].flatMap((item) => item.accessTags)),
  );

/** Returns an obstacle wherever existing data or queued files would lose one of `tags`. */
async function untaggingObstacles(
  db: Queryable,
  environmentId: string,
  { live, next }: DesignTransition,
  tags: string[],
): Promise<string[]> {
  const { locations, hasQueuedFile } = await findExistingData(db, environmentId, tags);
  const remaining = tagsIn(next);
  return tags.flatMap((tag) => {
    const opened = locations
      .filter((place) => place.tags.includes(tag) && !tagsAt(next, place).includes(tag))
      .map(
        ({ eventOid, formOid }) => getOrThrow(getOrThrow(live.events, eventOid).forms, formOid).design.name,
      );
    if (opened.length > 0)
      return opened.map((name) => `Existing data of ${name} would lose ${describeTag(tag)}. ${WHO_CAN}`);
    return hasQueuedFile && !remaining.has(tag)
      ? `Queued files would lose ${describeTag(tag)}, since the design would no longer use it. ${WHO_CAN}`
      : [];
  });
}

/**
 * Whether `tag` hides the item from the participant. On a participant-facing form, the form's own tag (the first)
 * does not.
 */
const hidesFromParticipant = (form: PlacedForm, itemOid: string, tag: string): boolean =>
  !facesParticipant(form) || getOrThrow(form.items, itemOid).accessTags.lastIndexOf(tag) > 0;

/**
 * Returns the forms in which an item would lose a sealed tag or become visible to the participant, even if it has no
 * data.
 */
const formsLosingTag = ({ live, next }: DesignTransition, tag: string): PlacedForm[] =>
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

/**
 * Returns the forms whose logic under `tag` would change. Each version is compared with the live version of the same
 * OID. A new version, and the next default version, are compared with the live default.
 */
function formsWithChangedLogic({ live, next }: DesignTransition, tag: string): PlacedForm[] {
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

/**
 * Whether the rule's inserts or emails under `tag` would involve other items. A rule refers to items by path, and a
 * new design can make a path resolve differently.
 */
function changesRuleEffects({ live, next }: DesignTransition, source: RuleSource, tag: string): boolean {
  const effectsIn = (design: Design): string => {
    const rule = bindRule(design, source);
    const effects = rule instanceof RuleError ? [] : dataEffects(rule);
    return effects
      .flatMap(({ tags, key }) => (tags.includes(tag) ? key : []))
      .sort()
      .join();
  };
  return effectsIn(live) !== effectsIn(next);
}

function sealObstacles(transition: DesignTransition, rules: RuleSource[], tag: string): string[] {
  const sealed = `the sealed tag "${tag}"`;
  return [
    ...formsLosingTag(transition, tag).map(
      ({ design }) => `Items of ${design.name} would no longer be kept under ${sealed}.`,
    ),
    ...formsWithChangedLogic(transition, tag).map(
      ({ design }) =>
        `${design.name} would drop an item under ${sealed}, or change its logic, choices or strict checks.`,
    ),
    ...rules
      .filter((source) => changesRuleEffects(transition, source, tag))
      .map(({ oid }) => `The rule ${oid} would write or mail other data under ${sealed}.`),
  ].map((obstacle) => `${obstacle} ${WHO_CAN}`);
}

/**
 * Returns the obstacles for the tags that the publisher does not control. It checks which tags they hold, not what
 * they would gain, so lowering their own level first does not bypass it.
 */
export async function tagObstacles(
  db: Queryable,
  access: Access,
  productionId: string,
  transition: DesignTransition,
): Promise<string[]> {
  const uncontrolled = [...tagsIn(transition.live)].filter(
    (tag) => tag !== UNTAGGED && !controlsTag(access, { environmentId: productionId }, tag),
  );
  if (uncontrolled.length === 0) return [];
  const sealed = await findActiveSeals(db, productionId, uncontrolled);
  const rules =
    sealed.length > 0 ? (await loadActiveRules(db, productionId)).map(({ source }) => source) : [];
  // Sealed tags are skipped here, because `sealObstacles` already reports every removal of one.
  const unsealed = uncontrolled.filter((tag) => !sealed.includes(tag));
  return [
    ...(await untaggingObstacles(db, productionId, transition, unsealed)),
    ...sealed.flatMap((tag) => sealObstacles(transition, rules, tag)),
  ];
}
