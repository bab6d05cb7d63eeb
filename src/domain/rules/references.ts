// What a dotted path such as VISIT[2].VITALS.MAIN.SYSBP names in a design.
import type { Design, PlacedEvent, PlacedForm, PlacedItem } from '../design/design.js';
import { RuleFault } from './model.js';

const PROPERTIES = ['STARTDATE', 'ENDDATE', 'STATUS'] as const;

export interface EventReference {
  event: PlacedEvent;
  occurrence: number | undefined;
  property: (typeof PROPERTIES)[number];
  item?: undefined;
}

export interface ItemReference {
  event: PlacedEvent;
  occurrence: number | undefined;
  form: PlacedForm;
  /** Where the path names one version instead of the form. */
  versionOid: string | undefined;
  item: PlacedItem;
  row: number | undefined;
}

export type Reference = EventReference | ItemReference;

interface Step {
  oid: string;
  ordinal: number | undefined;
}

const MAX_DOTS = 15;

/** An OID may have dots of its own, so these are all the ways to read the parts as at most `count` OIDs. */
function groupings(parts: string[], count: number): string[][] {
  if (count === 1) return [[parts.join('.')]];
  return parts.flatMap((_part, index) => {
    const [head, rest] = [parts.slice(0, index + 1).join('.'), parts.slice(index + 1)];
    return rest.length === 0 ? [[head]] : groupings(rest, count - 1).map((tail) => [head, ...tail]);
  });
}

function readings(path: string): Step[][] {
  const parts = path.split('.');
  if (parts.length > MAX_DOTS + 1) return [];
  return groupings(parts, 4).map((steps) =>
    steps.map((text) => {
      const [, oid = text, ordinal] = /^([^[]*)\[(?:ALL|([1-9]\d{0,3}))\]$/.exec(text) ?? [];
      return { oid, ordinal: ordinal === undefined ? undefined : Number(ordinal) };
    }),
  );
}

function eventsNamed(design: Design, [step, last, ...more]: Step[]): EventReference[] {
  const event = step && design.events.get(step.oid);
  const property = last ? PROPERTIES.find((each) => each === last.oid) : 'STARTDATE';
  return event && property && more.length === 0 ? [{ event, occurrence: step.ordinal, property }] : [];
}

/** What a path leaves out is the target's. A target itself means every event and form that has its item. */
function itemsNamed(design: Design, steps: Step[], target: Reference | undefined): ItemReference[] {
  const [last, group, holder, visit] = steps.toReversed();
  if (!last || last.ordinal !== undefined || holder?.ordinal !== undefined) return [];
  const events = [...design.events.values()].filter((event) =>
    visit ? event.oid === visit.oid : !target || event === target.event,
  );
  return events.flatMap((event) =>
    [...event.forms.values()].flatMap((form) => {
      const version = holder && holder.oid !== form.formOid ? form.versions.get(holder.oid) : undefined;
      const named = holder ? holder.oid === form.formOid || version : !target?.item || form === target.form;
      const item = named ? (version ?? form).items.get(last.oid) : undefined;
      if (!item || (group && group.oid !== item.group.oid)) return [];
      return { event, occurrence: visit?.ordinal, form, versionOid: version?.oid, item, row: group?.ordinal };
    }),
  );
}

/** Gives at least one. `part` is the text that holds the path, for the fault. */
export function resolve(
  design: Design,
  path: string,
  target: Reference | undefined,
  part = path,
): [Reference, ...Reference[]] {
  const ways = readings(path);
  const items = ways.flatMap((steps) => itemsNamed(design, steps, target));
  const [first, ...others] = items.length > 0 ? items : ways.flatMap((steps) => eventsNamed(design, steps));
  if (!first) {
    const from = target ? ` from ${target.event.oid}${target.item ? `.${target.form.formOid}` : ''}` : '';
    const hint = path.includes('[END]') ? ' [END] is not supported.' : '';
    throw new RuleFault(`${path} names no item or event of the published design${from}.${hint}`, part);
  }
  if (target && others.length > 0)
    throw new RuleFault(`${path} is ambiguous. Name its form and group.`, part);
  for (const each of [first, ...others]) {
    const single = (each.occurrence ?? 1) > 1 && !each.event.repeating;
    if (single || (each.item && (each.row ?? 1) > 1 && !each.item.group.repeating))
      throw new RuleFault(`${path} counts something that does not repeat.`, part);
  }
  return [first, ...others];
}

/** The same where a path may also name a group of the target's form, and so all its items. */
export function resolveItems(design: Design, path: string, target: Reference): Reference[] {
  const members = target.item
    ? [...target.form.items.values()]
        .filter(({ group }) => path === group.oid)
        .map((item) => ({ ...target, item }))
    : [];
  if (members.length === 0) return resolve(design, path, target);
  return members.map((member) => ({ ...member, row: undefined }));
}

/** The tags that guard what a reference names. Those who see a participant see their events' dates and statuses. */
export const tagsOf = (reference: Reference): readonly string[] => reference.item?.accessTags ?? [];

export const nameOf = (reference: Reference): string =>
  reference.item ? reference.item.oid : `${reference.event.oid}.${reference.property}`;

export const pathOf = (reference: Reference): string =>
  reference.item
    ? `${reference.event.oid}.${reference.form.formOid}.${reference.item.oid}`
    : nameOf(reference);
