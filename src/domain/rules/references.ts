// Resolves a dotted path, such as VISIT[2].VITALS.MAIN.SYSBP, to the items or events of a design.
import type { Design, PlacedEvent, PlacedForm, PlacedItem } from '../design/design.js';
import { RuleError } from './model.js';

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
  /** Set if the path names one version of the form instead of the form itself. */
  versionOid: string | undefined;
  item: PlacedItem;
  row: number | undefined;
}

export type Reference = EventReference | ItemReference;

interface PathSegment {
  oid: string;
  ordinal: number | undefined;
}

const MAX_DOTS = 15;

/** Returns every way to join `parts` into at most `count` OIDs, because an OID may itself contain dots. */
function possibleGroupings(parts: string[], count: number): string[][] {
  if (count === 1) return [[parts.join('.')]];
  return parts.flatMap((_part, index) => {
    const head = parts.slice(0, index + 1).join('.');
    const rest = parts.slice(index + 1);
    return rest.length === 0 ? [[head]] : possibleGroupings(rest, count - 1).map((tail) => [head, ...tail]);
  });
}

/** Returns every way to split a path into segments. */
function possibleParses(path: string): PathSegment[][] {
  const parts = path.split('.');
  if (parts.length > MAX_DOTS + 1) return [];
  return possibleGroupings(parts, 4).map((segments) =>
    segments.map((text) => {
      const [, oid = text, ordinal] = /^([^[]*)\[(?:ALL|([1-9]\d{0,3}))\]$/.exec(text) ?? [];
      return { oid, ordinal: ordinal === undefined ? undefined : Number(ordinal) };
    }),
  );
}

function matchEvents(design: Design, [segment, last, ...more]: PathSegment[]): EventReference[] {
  const event = segment && design.events.get(segment.oid);
  const property = last ? PROPERTIES.find((each) => each === last.oid) : 'STARTDATE';
  return event && property && more.length === 0 ? [{ event, occurrence: segment.ordinal, property }] : [];
}

/**
 * Parts that the path omits are taken from `target`. Without a target, the path is itself a rule's target, and
 * matches every event and form that has the item.
 */
function matchItems(design: Design, segments: PathSegment[], target: Reference | undefined): ItemReference[] {
  const [last, group, formOrVersion, visit] = segments.toReversed();
  if (!last || last.ordinal !== undefined || formOrVersion?.ordinal !== undefined) return [];
  const events = [...design.events.values()].filter((event) =>
    visit ? event.oid === visit.oid : !target || event === target.event,
  );
  return events.flatMap((event) =>
    [...event.forms.values()].flatMap((form) => {
      const version =
        formOrVersion && formOrVersion.oid !== form.formOid
          ? form.versions.get(formOrVersion.oid)
          : undefined;
      const formMatches = formOrVersion
        ? formOrVersion.oid === form.formOid || version
        : !target?.item || form === target.form;
      const item = formMatches ? (version ?? form).items.get(last.oid) : undefined;
      if (!item || (group && group.oid !== item.group.oid)) return [];
      return { event, occurrence: visit?.ordinal, form, versionOid: version?.oid, item, row: group?.ordinal };
    }),
  );
}

/**
 * Returns at least one reference, or throws a `RuleError`. `part` is the text that contains the path, for the error.
 */
export function resolvePath(
  design: Design,
  path: string,
  target: Reference | undefined,
  part = path,
): [Reference, ...Reference[]] {
  const parses = possibleParses(path);
  const items = parses.flatMap((segments) => matchItems(design, segments, target));
  const [first, ...others] =
    items.length > 0 ? items : parses.flatMap((segments) => matchEvents(design, segments));
  if (!first) {
    const from = target ? ` from ${target.event.oid}${target.item ? `.${target.form.formOid}` : ''}` : '';
    const hint = path.includes('[END]') ? ' [END] is not supported.' : '';
    throw new RuleError(`${path} names no item or event of the published design${from}.${hint}`, part);
  }
  if (target && others.length > 0)
    throw new RuleError(`${path} is ambiguous. Name its form and group.`, part);
  for (const each of [first, ...others]) {
    const eventDoesNotRepeat = (each.occurrence ?? 1) > 1 && !each.event.repeating;
    if (eventDoesNotRepeat || (each.item && (each.row ?? 1) > 1 && !each.item.group.repeating))
      throw new RuleError(`${path} counts something that does not repeat.`, part);
  }
  return [first, ...others];
}

/** Like `resolvePath`, but the path may also name a group of the target's form, which resolves to all its items. */
export function resolveItemOrGroup(design: Design, path: string, target: Reference): Reference[] {
  const members = target.item
    ? [...target.form.items.values()]
        .filter(({ group }) => path === group.oid)
        .map((item) => ({ ...target, item }))
    : [];
  if (members.length === 0) return resolvePath(design, path, target);
  return members.map((member) => ({ ...member, row: undefined }));
}

/**
 * Returns the tags needed to read a reference. An event's dates and status have none: anyone who sees the participant
 * sees them.
 */
export const tagsOf = (reference: Reference): readonly string[] => reference.item?.accessTags ?? [];

export const nameOf = (reference: Reference): string =>
  reference.item ? reference.item.oid : `${reference.event.oid}.${reference.property}`;

export const pathOf = (reference: Reference): string =>
  reference.item
    ? `${reference.event.oid}.${reference.form.formOid}.${reference.item.oid}`
    : nameOf(reference);
