// Applies rows through the services that data entry uses, so that every consequence is the same.
import { getOrThrow } from '../../domain/design/design.js';
import { valueKey } from '../../domain/values.js';
import { rowFault, type ImportEvent, type ImportForm, type ImportRow } from '../../formats/imports/row.js';
import type { History } from '../../formats/odm/history.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { queriedResource } from '../../loaders/review/queries.js';
import { textFault } from '../../util/text.js';
import { writeDates } from '../events/dates.js';
import { applyEventStatus } from '../events/status.js';
import { editableRestrictedItems } from '../forms/restricted-items.js';
import { markComplete } from '../forms/status.js';
import { writeValues } from '../forms/write-values.js';
import type { Subject } from '../queries/threads.js';
import type { ValueInput } from '../values/check-values.js';
import { markForm } from '../verification/verify.js';
import { eventHistory, importHistory, knownHistory, statusOf } from './history.js';
import type { Importing } from './importing.js';
import { givenItems } from './items.js';
import { placeRows, type ItemInRow } from './matching.js';
import { eventFor, formFor } from './targets.js';

const DEFAULT_REASON = 'Update via Import';

/** What a row's values did. Null if they were there already. */
export type Effect = 'INSERTED' | 'UPDATED' | null;

const reasonFor = ({ options }: Importing, form?: ImportForm): string =>
  form?.reason ?? options.reasonForChange ?? DEFAULT_REASON;

async function addHistory(
  { tx }: Importing,
  subject: Subject | ParticipantRecord,
  history?: History[],
): Promise<void> {
  if (!history?.length) return;
  for (const each of history) {
    const records = 'record' in each ? [each.record] : each.notes;
    const fault = records.map((record) => textFault(Object.values(record).join(''))).find(Boolean);
    if (fault) throw rowFault('invalidNote', `A note or signature ${fault}.`);
    if (each.type === 'query' && !each.notes.every(statusOf))
      throw rowFault('invalidNote', "A note's status must be New, Updated, Closed or Closed-Modified.");
    if (each.type === 'signature' && !('type' in subject) && subject.form)
      tx.access.require('FORM_EDIT', queriedResource(subject.event, subject.form, subject.itemOid));
  }
  await importHistory(tx, subject, history, await knownHistory(tx, subject));
}

async function writeRows(
  importing: Importing,
  form: FormRecord,
  rows: ImportForm[],
): Promise<{ effects: Effect[]; withHistory: ItemInRow[] }> {
  const { tx, claims } = importing;
  const version = getOrThrow(form.design.versions, form.versionOid);
  const values = { ...(await tx.loaders.forms.unmaskedValues(form)) };
  const inputs = new Map<string, ValueInput>();
  const effects: Effect[] = [];
  const withHistory: ItemInRow[] = [];
  const results: ItemInRow[] = [];
  for (const given of rows) {
    const items = givenItems(tx.access, form.resource, version, given);
    const placed = await placeRows(importing, form, items, given, values);
    let effect: Effect = null;
    for (const { item, row, value } of placed) {
      if (value === undefined) continue;
      const key = valueKey(item.oid, row);
      claims.take(`${form.id} ${key}`, value, item.oid);
      // Named in the write, an empty answer takes no default.
      if (value === null && item.default && !item.readOnly && !item.calculation)
        inputs.set(key, { oid: item.oid, row, value });
      if (value === (values[key] ?? null)) continue;
      if (item.calculation) {
        results.push({ item, row, value });
        continue;
      }
      effect = effect === 'UPDATED' || key in values ? 'UPDATED' : 'INSERTED';
      inputs.set(key, { oid: item.oid, row, value });
      if (value === null) Reflect.deleteProperty(values, key);
      else values[key] = value;
    }
    effects.push(effect);
    withHistory.push(...placed.filter(({ history }) => history));
  }
  const reasonForChange = form.status === 'COMPLETE' ? reasonFor(importing, rows[0]) : null;
  // A row counts as a save even if it changes nothing, or others could tell whether a restricted value had changed.
  if (inputs.size > 0 || editableRestrictedItems(tx.access, form).length > 0)
    await writeValues(tx, form, [...inputs.values()], { reasonForChange });
  // An extract has the results too. They are never written, and must be what the form has worked out.
  const stored = await tx.loaders.forms.unmaskedValues(form);
  const wrong = results.find(({ item, row, value }) => value !== (stored[valueKey(item.oid, row)] ?? null));
  if (wrong)
    throw rowFault('valueRefused', 'The item is calculated, and has another result.', wrong.item.oid);
  return { effects, withHistory };
}

async function applyToForm(
  importing: Importing,
  form: FormRecord,
  rows: [ImportForm, ...ImportForm[]],
): Promise<Effect[]> {
  const { tx, claims } = importing;
  const [{ complete, verified, history }] = rows;
  const { effects, withHistory } = await writeRows(importing, form, rows);
  if (complete && form.status !== 'COMPLETE') {
    tx.access.require('FORM_EDIT', form.resource);
    await markComplete(tx, form);
  }
  // After the values, which would take a verification back and make a closed query Closed Modified.
  const { event } = form;
  for (const { item, row, history: notes } of withHistory)
    await addHistory(importing, { event, form, itemOid: item.oid, row }, notes);
  await addHistory(importing, { event, form, itemOid: null, row: 1 }, history);
  if (verified === undefined) return effects;
  claims.take(`${form.id} verified`, String(verified));
  if (verified || form.verification === 'VERIFIED')
    await markForm(tx, form, {}, { verified, reason: null, path: [] });
  return effects;
}

async function applyDates(
  importing: Importing,
  event: EventRecord,
  given: ImportEvent,
  form?: ImportForm,
): Promise<void> {
  const { startDate, endDate } = given;
  if (startDate) importing.claims.take(`${event.id} start`, startDate);
  if (endDate) importing.claims.take(`${event.id} end`, endDate);
  if ((startDate ?? event.startDate) === event.startDate && (endDate ?? event.endDate) === event.endDate)
    return;
  const reasonForChange = event.status === 'COMPLETED' ? reasonFor(importing, form) : null;
  await writeDates(importing.tx, event, { startDate, endDate, reasonForChange });
}

async function concludeEvent(
  importing: Importing,
  event: EventRecord,
  { status, history }: ImportEvent,
): Promise<void> {
  const { tx, actions } = importing;
  if (history) for (const action of actions) tx.access.require(action, event.resource);
  for (const [subject, part] of eventHistory(event, history)) await addHistory(importing, subject, part);
  // The other statuses follow from the data.
  if (status === event.status || (status !== 'COMPLETED' && status !== 'SKIPPED' && status !== 'STOPPED'))
    return;
  await applyEventStatus(tx, event, { status });
}

/** Several rows must differ only in their items. They are then stored in one write. */
export async function applyRows(
  importing: Importing,
  participant: ParticipantRecord,
  [first, ...others]: [ImportRow, ...ImportRow[]],
): Promise<{ event?: EventRecord; effects: Effect[] }> {
  await addHistory(importing, participant, first.history);
  if (!first.event) return { effects: [] };
  const form = first.form && (await formFor(importing, participant, first.event, first.form));
  const event = form?.event ?? (await eventFor(importing, participant, first.event));
  if (first.event.setsDates) await applyDates(importing, event, first.event, first.form);
  const rest = others.flatMap((row) => row.form ?? []);
  const effects = form && first.form ? await applyToForm(importing, form, [first.form, ...rest]) : [];
  await concludeEvent(importing, event, first.event);
  return { event, effects };
}
