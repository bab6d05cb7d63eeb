// Where in a casebook a rule applies, and what its references mean there. Values are read unmasked.
import type { Assignment } from '../../domain/rules/bind.js';
import type { Inputs } from '../../domain/rules/evaluate.js';
import { RuleFault } from '../../domain/rules/model.js';
import type { EventReference, ItemReference, Reference } from '../../domain/rules/references.js';
import { valueKey } from '../../domain/values.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { itemsOf, stateOf } from '../../loaders/casebooks/items.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import type { Loaders } from '../../loaders/loaders.js';
import { localTime } from '../../util/dates.js';

/** One event or form that holds a rule's target. */
export interface Holder {
  assignment: Assignment;
  event: EventRecord;
  form: FormRecord | null;
}

export interface Place extends Holder {
  row: number;
}

export interface Located {
  event: EventRecord | undefined;
  form?: FormRecord | undefined;
}

export async function holdersOf(
  loaders: Loaders,
  participant: ParticipantRecord,
  assignment: Assignment,
): Promise<Holder[]> {
  const { target } = assignment;
  const events = (await loaders.events.of(participant)).filter(
    ({ oid, repeat }) => oid === target.event.oid && repeat === (target.occurrence ?? repeat),
  );
  if (!target.item) return events.map((event) => ({ assignment, event, form: null }));
  const forms = (await Promise.all(events.map((event) => loaders.forms.of(event)))).flat();
  return forms
    .filter(({ oid }) => oid === target.form.formOid)
    .map((form) => ({ assignment, event: form.event, form }));
}

/** The target's own occurrence, or else the first, unless the reference counts another. */
export const occurrenceOf = ({ event }: Holder, reference: Reference): number =>
  reference.occurrence ?? (reference.event.oid === event.oid ? event.repeat : 1);

export async function locate(loaders: Loaders, holder: Holder, reference: Reference): Promise<Located> {
  const event = (await loaders.events.of(holder.event.participant)).find(
    ({ oid, repeat }) => oid === reference.event.oid && repeat === occurrenceOf(holder, reference),
  );
  if (!event || !reference.item) return { event };
  const forms = (await loaders.forms.of(event)).filter(({ oid }) => oid === reference.form.formOid);
  return {
    event,
    form: forms.find(({ id }) => id === holder.form?.id) ?? forms.find(({ removed }) => !removed) ?? forms[0],
  };
}

export const sharesRows = ({ assignment: { target } }: Holder, { form, item }: ItemReference): boolean =>
  !!target.item && target.form.formOid === form.formOid && target.item.group.oid === item.group.oid;

export const rowOf = (place: Place, reference: ItemReference): number =>
  reference.row ?? (sharesRows(place, reference) ? place.row : 1);

export const hasItem = (form: FormRecord, { item, versionOid }: ItemReference): boolean =>
  itemsOf(form).has(item.oid) && form.versionOid === (versionOid ?? form.versionOid);

/** Whether the rule applies here at all. Anyone who sees the form can tell. */
export function isLive({ assignment: { target }, event, form }: Holder): boolean {
  if (event.removed) return false;
  return !form || !target.item || (!form.removed && form.status !== 'NOT_STARTED' && hasItem(form, target));
}

/** The rows that are in use to those who may read the target. */
export async function placesIn(loaders: Loaders, holder: Holder): Promise<Place[]> {
  const { form, assignment } = holder;
  const { target } = assignment;
  if (!isLive(holder)) return [];
  const item = form && target.item && itemsOf(form).get(target.item.oid);
  if (!form || !target.item || !item?.group.repeating) return [{ ...holder, row: 1 }];
  return stateOf(form, await loaders.forms.unmaskedValues(form))
    .rows(item)
    .filter((row) => row === (target.row ?? row))
    .map((row) => ({ ...holder, row }));
}

function eventText(event: EventRecord | undefined, { property }: EventReference): string {
  if (!event || event.removed) return property === 'STATUS' ? 'not_scheduled' : '';
  if (property !== 'STATUS') return (property === 'STARTDATE' ? event.startDate : event.endDate) ?? '';
  if (event.locked) return 'locked';
  return event.signed ? 'signed' : event.status.toLowerCase();
}

/** What is missing or removed reads as unanswered. Null if the form's version lacks the item. */
export async function textAt(loaders: Loaders, place: Place, reference: Reference): Promise<string | null> {
  const { event, form } = await locate(loaders, place, reference);
  if (!reference.item) return eventText(event, reference);
  if (!form || form.removed || form.event.removed) return '';
  if (!hasItem(form, reference)) return null;
  return (
    (await loaders.forms.unmaskedValues(form))[valueKey(reference.item.oid, rowOf(place, reference))] ?? ''
  );
}

export const todayAt = (timeZone: string | null): string => localTime(new Date(), timeZone).slice(0, 10);

/** By path, as `textAt` gives them. */
export async function textsAt(loaders: Loaders, place: Place): Promise<Map<string, string | null>> {
  const references = [...place.assignment.references];
  return new Map(
    await Promise.all(
      references.map(async ([path, each]) => [path, await textAt(loaders, place, each)] as const),
    ),
  );
}

export const inputsFrom = (
  { references }: Assignment,
  texts: ReadonlyMap<string, string | null>,
  today: string,
): Inputs => ({
  today,
  read(path) {
    const text = texts.get(path);
    if (text === null) throw new RuleFault(`This version of the form lacks ${path}.`);
    return { text: text ?? '', dataType: references.get(path)?.item?.dataType ?? 'TEXT' };
  },
});
