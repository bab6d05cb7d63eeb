// Finds the event and the form that a row is about, and adds them under the same actions as data entry does.
import type { PlacedEvent, PlacedForm, PlacedVersion } from '../../domain/design/design.js';
import { MAX_ROW } from '../../domain/values.js';
import { rowFault, type ImportEvent, type ImportForm } from '../../formats/imports/row.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { forbidden } from '../../permissions/explain.js';
import { withTags } from '../../permissions/resource.js';
import { isDate } from '../../util/dates.js';
import { updateAudited, markContentChanged } from '../core/changes.js';
import { checkDates } from '../events/dates.js';
import { activeForms, addForms, insertEvent, type NewForm } from '../events/insert.js';
import { versionAction } from '../form-migration/migrate.js';
import { recalculateDependentsOfRecord } from '../forms/recalculate.js';
import { migrationBreaksSeal } from '../sealing/migration.js';
import type { Importing } from './importing.js';
import { givenItems, type GivenItem } from './items.js';
import { matchesSkipCriteria, matchingForm } from './matching.js';

const nextRepeat = (records: { repeat: number }[]): number => (records.at(-1)?.repeat ?? 0) + 1;

function definitionOf(
  { design }: ParticipantRecord,
  { oid, repeat = 1, ...dates }: ImportEvent,
): PlacedEvent {
  const definition = design.events.get(oid);
  if (!definition) throw rowFault('invalidStudyEventOID', 'The study has no such event.');
  if (definition.archived) throw rowFault('eventNotAvailable', `${definition.name} is archived.`);
  const limit = definition.repeating ? `cannot repeat more than ${MAX_ROW} times` : 'does not repeat';
  if (repeat > (definition.repeating ? MAX_ROW : 1))
    throw rowFault('eventRepeatKeyTooLarge', `${definition.name} ${limit}.`);
  if ([dates.startDate, dates.endDate].some((date) => date !== undefined && !isDate(date)))
    throw rowFault('invalidDateFormat', "An event's dates must be real dates as YYYY-MM-DD.");
  return definition;
}

/** Where each form is an occurrence of its own, and the row does not say which. */
export const isUnnumbered = ({ kind, repeating }: PlacedEvent, { repeat }: ImportEvent): boolean =>
  kind === 'COMMON' && repeating && repeat === undefined;

async function occurrences(
  { tx }: Importing,
  participant: ParticipantRecord,
  oid: string,
): Promise<EventRecord[]> {
  return (await tx.loaders.events.of(participant)).filter((event) => event.oid === oid);
}

function findEvent(
  events: EventRecord[],
  definition: PlacedEvent,
  given: ImportEvent,
): EventRecord | undefined {
  if (!definition.repeating) return events[0];
  if (given.repeat !== undefined) return events.find(({ repeat }) => repeat === given.repeat);
  const [found, another] = events.filter(({ startDate }) => startDate === given.startDate);
  if (given.startDate === undefined || another)
    throw rowFault(
      'eventRepeatKeyMissing',
      `${definition.name} repeats. Give its repeat key, or a start date that only one has.`,
    );
  return found;
}

async function addEvent(
  importing: Importing,
  participant: ParticipantRecord,
  given: ImportEvent,
  form?: NewForm,
): Promise<EventRecord> {
  const { tx, options } = importing;
  const definition = definitionOf(participant, given);
  const visit = definition.kind === 'VISIT';
  if (visit ? !options.createVisits : !form)
    throw rowFault('eventNotScheduled', `${definition.name} is not scheduled.`);
  if (visit) {
    tx.access.require('EVENT_SCHEDULE', participant.resource);
    tx.access.require('VISIT_ADD', participant.resource);
    if (given.startDate === undefined)
      throw rowFault(
        'eventNotScheduled',
        `${definition.name} is not scheduled, and the row has no start date for it.`,
      );
  }
  const dates = checkDates(definition, {
    startDate: given.startDate ?? null,
    endDate: given.endDate ?? null,
  });
  const others = visit ? activeForms(definition).filter(({ formOid }) => formOid !== form?.oid) : [];
  const event = await insertEvent(tx, participant, {
    ...dates,
    oid: definition.oid,
    repeat: given.repeat ?? nextRepeat(await occurrences(importing, participant, definition.oid)),
    forms: [...(form ? [form] : []), ...others.map(({ formOid }) => ({ oid: formOid }))],
  });
  await recalculateDependentsOfRecord(tx, event, 'own');
  return event;
}

export async function eventFor(
  importing: Importing,
  participant: ParticipantRecord,
  given: ImportEvent,
): Promise<EventRecord> {
  const events = await occurrences(importing, participant, given.oid);
  return (
    findEvent(events, definitionOf(participant, given), given) ?? addEvent(importing, participant, given)
  );
}

/** OpenClinica 3 names a form by the OID of its version. */
function placementOf(
  definition: PlacedEvent,
  given: ImportForm,
): { placed: PlacedForm; named?: PlacedVersion } {
  const placed =
    definition.forms.get(given.oid) ??
    [...definition.forms.values()].find(({ versions }) => versions.has(given.oid));
  if (!placed) throw rowFault('formOIDNotFound', `${definition.name} has no form "${given.oid}".`);
  if (placed.archived) throw rowFault('formNotAvailable', `${placed.design.name} is archived.`);
  if ((given.repeat ?? 1) > (placed.repeating ? MAX_ROW : 1))
    throw rowFault('invalidRepeatKey', `${placed.design.name} cannot have that repeat key.`);
  const wanted = given.version ?? (given.oid === placed.formOid ? undefined : given.oid);
  if (wanted === undefined) return { placed };
  const named =
    placed.versions.get(wanted) ?? [...placed.versions.values()].find(({ name }) => name === wanted);
  if (!named) throw rowFault('formVersionNotFound', `${placed.design.name} has no such version.`);
  return { placed, named };
}

async function useVersion(
  { tx }: Importing,
  form: FormRecord,
  named: PlacedVersion | undefined,
): Promise<void> {
  if (!named || named.oid === form.versionOid) return;
  if (form.status !== 'NOT_STARTED')
    throw rowFault('formVersionMismatch', `${form.name} was started in another version.`);
  tx.access.require(versionAction(form), form.resource);
  if (await migrationBreaksSeal(tx, form, named.oid)) throw forbidden(versionAction(form), 'TAG_SEALED');
  await updateAudited(tx, form, { versionOid: named.oid });
  await markContentChanged(tx, form);
}

export async function formFor(
  importing: Importing,
  participant: ParticipantRecord,
  givenEvent: ImportEvent,
  given: ImportForm,
): Promise<FormRecord> {
  const { tx, claims } = importing;
  const definition = definitionOf(participant, givenEvent);
  const { placed, named } = placementOf(definition, given);
  tx.access.require('FORM_READ', withTags(participant.resource, placed.accessTags));
  // Until the form is found, its version is not known.
  const items = (): GivenItem[] =>
    givenItems(
      tx.access,
      participant.resource,
      named ?? { ...placed.design.versions[0], items: placed.items },
      given,
    );

  const events = await occurrences(importing, participant, definition.oid);
  const unnumbered = isUnnumbered(definition, givenEvent);
  const event = unnumbered ? undefined : findEvent(events, definition, givenEvent);
  const holders = unnumbered ? events : event ? [event] : [];
  const forms = (await Promise.all(holders.map((each) => tx.loaders.forms.of(each))))
    .flat()
    .filter(({ oid }) => oid === placed.formOid);
  if (given.skipItems && (await matchesSkipCriteria(importing, forms, items(), given)))
    throw rowFault('skipCriteriaMatched', 'The form has these values already.');

  let form: FormRecord | undefined;
  if (unnumbered || (placed.repeating && given.repeat === undefined)) {
    form = await matchingForm(importing, forms, items(), given);
    if (!unnumbered)
      form ??= forms.find(
        ({ id, status, removed }) => status === 'NOT_STARTED' && !removed && !claims.has(id),
      );
  } else form = forms.find(({ repeat }) => repeat === (given.repeat ?? 1));

  if (named?.archived && named.oid !== form?.versionOid)
    throw rowFault('formNotAvailable', `That version of ${placed.design.name} is archived.`);
  if (form) await useVersion(importing, form, named);
  else {
    const action = definition.kind === 'COMMON' ? 'COMMON_FORM_ADD' : 'FORM_EDIT';
    tx.access.require(action, withTags((event ?? participant).resource, placed.accessTags));
    const added = {
      oid: placed.formOid,
      repeat: given.repeat ?? (event ? nextRepeat(forms) : 1),
      versionOid: named?.oid,
    };
    const made = event
      ? await addForms(tx, event, [added])
      : await tx.loaders.forms.of(await addEvent(importing, participant, givenEvent, added));
    form = made.find(({ oid }) => oid === placed.formOid);
    if (!form) throw new Error('The form was not added.');
  }
  claims.take(form.id);
  return form;
}
