// Calculations follow their inputs as SYSTEM, so nothing here asks what the caller may do.
import sql from 'sql-template-tag';
import { CHECKS } from '../../domain/design/checks.js';
import { derive, type RecalculationTrigger } from '../../domain/design/derive.js';
import type { Link } from '../../domain/design/links.js';
import { allAffected, touchedResults, type ItemChanges } from '../../domain/design/touched-items.js';
import type { CasebookPath } from '../../domain/expressions/syntax.js';
import { isActive } from '../../loaders/casebooks/events.js';
import { isConsented, type FormRecord } from '../../loaders/casebooks/forms.js';
import { versionOf } from '../../loaders/casebooks/items.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { getOrCreate } from '../../util/maps.js';
import type { ClinicalRecord } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import { commitValues } from './commit.js';
import { casebookForms, crossFormItems, selectedItems, selectsEvent, surroundingsOf } from './cross-form.js';
import type { Finding } from './findings.js';

/** Publishing refuses cycles, so only a fault of ours could reach this. */
const MAX_RECALCULATIONS = 10_000;

type Reads = (path: CasebookPath, links: readonly Link[], reader: FormRecord) => boolean;

/** From the records' own fields, since their resources do not follow a change within the transaction. */
const takesResults = (form: FormRecord): boolean =>
  form.status !== 'NOT_STARTED' &&
  [form, form.event].every(isActive) &&
  !isConsented(form) &&
  !form.event.locked &&
  !['SKIPPED', 'STOPPED'].includes(form.event.status);

const readsItems =
  (source: FormRecord, oids: ReadonlySet<string>): Reads =>
  (path, links, reader) =>
    selectedItems(path, links, reader, source).some((oid) => oids.has(oid));

/** Selects the calculations whose inputs really changed, and those whose inputs were touched. */
type Dependents = Record<keyof ItemChanges, Reads>;

const dependentsOf = (source: FormRecord, { affected, touched }: ItemChanges): Dependents => ({
  affected: readsItems(source, affected),
  touched: readsItems(source, touched),
});

async function recalculate(
  tx: Transaction,
  form: FormRecord,
  occasion: Omit<RecalculationTrigger, 'given'>,
  known?: Finding[],
): Promise<ItemChanges> {
  const [version, before] = [versionOf(form), await tx.loaders.forms.unmaskedValues(form)];
  const derivation = derive(version, before, await surroundingsOf(tx, form), {
    ...occasion,
    given: new Set(),
  });
  await commitValues(tx, form, {
    before,
    values: derivation.values,
    derived: derivation.derived,
    known,
    entered: [],
    reason: null,
    touchedByCaller: [],
    touchedByLogic: touchedResults(version, derivation),
  });
  return derivation;
}

async function propagate(
  tx: Transaction,
  participant: ParticipantRecord,
  first: Reads | Dependents,
  except?: FormRecord,
): Promise<void> {
  const readers = (await casebookForms(tx, participant)).filter(
    (form) => form !== except && takesResults(form),
  );
  const pending = new Map<FormRecord, { changed: Set<string>; touched: Set<string> }>();
  const mark = ({ affected, touched }: Dependents): void => {
    for (const reader of readers) {
      for (const { oid, paths } of crossFormItems(reader)) {
        const selects = (reads: Reads): boolean =>
          [...paths].some(([path, links]) => reads(path, links, reader));
        if (!selects(touched)) continue;
        const inputs = getOrCreate(pending, reader, () => ({
          changed: new Set<string>(),
          touched: new Set<string>(),
        }));
        inputs.touched.add(oid);
        if (selects(affected)) inputs.changed.add(oid);
      }
    }
  };
  mark(typeof first === 'function' ? { affected: first, touched: first } : first);
  let count = 0;
  // A map's loop also visits what is added during it.
  for (const [form, inputs] of pending) {
    if (++count > MAX_RECALCULATIONS) throw new Error('The calculations across forms do not settle.');
    pending.delete(form);
    mark(dependentsOf(form, await recalculate(tx, form, inputs)));
  }
}

/** After these items of a form were written: recalculates what reads them on other forms. */
export async function recalculateDependents(
  tx: Transaction,
  form: FormRecord,
  changes: ItemChanges,
  except?: FormRecord,
): Promise<void> {
  const { participant } = form.event;
  if (participant.design.readForms.has(form.oid))
    await propagate(tx, participant, dependentsOf(form, changes), except);
}

/** Recalculates what reads a record: its `own` fields, or after a removal or a restore `all` that it holds. */
export async function recalculateDependentsOfRecord(
  tx: Transaction,
  record: ClinicalRecord,
  aspect: 'own' | 'all',
): Promise<void> {
  const event = record.type === 'Form' ? record.event : record;
  const participant = event.type === 'Event' ? event.participant : event;
  if (!participant.design.crossForm || participant.removed) return;
  await propagate(tx, participant, (path, links, reader) => {
    if (record.type === 'Participant') return aspect === 'own' && path.target === 'participantLabel';
    if (record.type === 'Form')
      return reader.id === record.id || selectedItems(path, links, reader, record).length > 0;
    if (aspect === 'all' && reader.eventId === record.id) return true;
    if (path.target === 'participantLabel' || !selectsEvent(path, reader, record)) return false;
    return (
      path.target !== 'value' || (aspect === 'all' && links.some((link) => link.event.oid === record.oid))
    );
  });
}

/** After an event was unlocked or resumed, or a consent in it withdrawn: its forms take the results that they missed. */
export async function recalculateEvent(
  tx: Transaction,
  { id, participant }: FormRecord['event'],
): Promise<void> {
  if (participant.design.crossForm)
    await propagate(tx, participant, (_path, _links, reader) => reader.eventId === id);
}

/** Gives a form without values its defaults and results. */
export async function startLogic(tx: Transaction, form: FormRecord): Promise<void> {
  if (form.status !== 'NOT_STARTED' || !versionOf(form).logic.active) return;
  await recalculateDependents(
    tx,
    form,
    await recalculate(tx, form, { changed: 'all', takesDefault: () => true }),
  );
}

/** Recalculates and rechecks a form after its version changed. The caller has decided that it may change. */
export async function refreshLogic(tx: Transaction, form: FormRecord): Promise<void> {
  if (form.status === 'NOT_STARTED') return;
  // A query that a user closed stays closed while its value stands.
  const dismissed = await tx.query<Finding>(sql`
    SELECT check_name, item_oid, row, '' AS message, false AS strict FROM data_queries q
    WHERE form_id = ${form.id} AND status = 'CLOSED' AND check_name = ANY(${CHECKS}) AND 'SYSTEM' <> (
      SELECT actor_kind FROM data_query_entries WHERE data_query_id = q.id ORDER BY position DESC LIMIT 1)`);
  await recalculate(tx, form, { changed: 'all' }, dismissed);
  await recalculateDependents(tx, form, allAffected(form.design.items.keys()));
}
