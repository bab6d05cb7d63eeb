import type { RuleAction } from '../../domain/rules/model.js';
import type { Reference } from '../../domain/rules/references.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import { isDate } from '../../util/dates.js';
import type { Transaction } from '../core/transaction.js';
import { writeDates } from '../events/dates.js';
import { insertEvent } from '../events/insert.js';
import { recalculateDependentsOfRecord } from '../forms/recalculate.js';
import { blocked, skipped, type Outcome } from './outcome.js';
import { locate, occurrenceOf, type Place } from './places.js';

async function add(tx: Transaction, place: Place, output: Reference, startDate: string): Promise<Outcome> {
  const { participant } = place.event;
  const { oid, name, archived } = output.event;
  const repeat = occurrenceOf(place, output);
  const refusal = blocked(tx, 'EVENT_SCHEDULE', participant.resource);
  if (refusal) return refusal;
  if (archived) return skipped(`${name} is archived.`);
  if (repeat > 1 && !(await locate(tx.loaders, place, { ...output, occurrence: repeat - 1 })).event)
    return skipped(`The occurrence of ${name} before this one is not scheduled.`);
  await recalculateDependentsOfRecord(
    tx,
    await insertEvent(tx, participant, { oid, repeat, startDate }),
    'own',
  );
  return { done: true, detail: `Scheduled ${name}.` };
}

async function move(tx: Transaction, event: EventRecord, startDate: string): Promise<Outcome> {
  const { name } = event.design;
  const refusal = blocked(tx, 'EVENT_EDIT_DATES', event.resource);
  if (refusal) return refusal;
  if (event.signed) return skipped(`${name} is signed.`);
  if (event.endDate !== null && event.endDate < startDate)
    return skipped(`${name} would end before it starts.`);
  await writeDates(tx, event, {
    startDate,
    reasonForChange: event.status === 'COMPLETED' ? 'Set by a rule.' : null,
  });
  return { done: true, detail: `Moved ${name}.` };
}

export async function scheduleVisit(
  tx: Transaction,
  place: Place,
  { statuses = [] }: RuleAction,
  output: Reference,
  startDate: string,
): Promise<Outcome> {
  const { name } = output.event;
  if (!isDate(startDate)) return skipped(`The date for ${name} is missing, or is no whole date.`);
  const { event } = await locate(tx.loaders, place, output);
  if (event?.startDate === startDate) return { done: true };
  const status = event?.status.toLowerCase() ?? 'not_scheduled';
  if (!statuses.some((each) => each === status))
    return skipped(`The rule leaves ${name} alone while it is ${status}.`);
  return event ? move(tx, event, startDate) : add(tx, place, output, startDate);
}
