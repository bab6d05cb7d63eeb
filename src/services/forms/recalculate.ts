// Recalculation runs as SYSTEM, so nothing in this file checks the caller's permissions.
import sql from 'sql-template-tag';
import { CHECKS } from '../../domain/design/checks.js';
import { deriveValues, type RecalculationTrigger } from '../../domain/design/derive.js';
import type { LinkedItem } from '../../domain/design/links.js';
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
import {
  loadCasebookForms,
  crossFormItems,
  selectedItems,
  selectsEvent,
  loadEvaluationContext,
} from './cross-form.js';
import type { Finding } from './findings.js';

/** A guard against bugs: publishing rejects cyclic calculations, so this limit should never be reached. */
const MAX_RECALCULATIONS = 10_000;

/** Whether `path`, used in a calculation on the form `reader`, reads the data that changed. */
type InputMatcher = (path: CasebookPath, links: readonly LinkedItem[], reader: FormRecord) => boolean;

/** Checks the records' fields and not their `resource`, which is not updated by changes within the transaction. */
const canRecalculate = (form: FormRecord): boolean =>
  form.status !== 'NOT_STARTED' &&
  [form, form.event].every(isActive) &&
  !isConsented(form) &&
  !form.event.locked &&
  !['SKIPPED', 'STOPPED'].includes(form.event.status);

const matchItems =
  (source: FormRecord, oids: ReadonlySet<string>): InputMatcher =>
  (path, links, reader) =>
    selectedItems(path, links, reader, source).some((oid) => oids.has(oid));

/** Matches the calculations whose inputs really changed (`affected`), and those whose inputs were touched. */
type DependentMatchers = Record<keyof ItemChanges, InputMatcher>;

const dependentMatchers = (source: FormRecord, { affected, touched }: ItemChanges): DependentMatchers => ({
  affected: matchItems(source, affected),
  touched: matchItems(source, touched),
});

async function recalculate(
  tx: Transaction,
  form: FormRecord,
  trigger: Omit<RecalculationTrigger, 'given'>,
  previousFindings?: Finding[],
): Promise<ItemChanges> {
  const version = versionOf(form);
  const before = await tx.loaders.forms.unmaskedValues(form);
  const derivation = deriveValues(version, before, await loadEvaluationContext(tx, form), {
    ...trigger,
    given: new Set(),
  });
  await commitValues(tx, form, {
    before,
    values: derivation.values,
    derived: derivation.derived,
    previousFindings,
    entered: [],
    reason: null,
    touchedByCaller: [],
    touchedByLogic: touchedResults(version, derivation),
  });
  return derivation;
}

/** Recalculates the forms that `initial` matches, then the forms that read those results, until none is left. */
async function propagate(
  tx: Transaction,
  participant: ParticipantRecord,
  initial: InputMatcher | DependentMatchers,
  except?: FormRecord,
): Promise<void> {
  const readers = (await loadCasebookForms(tx, participant)).filter(
    (form) => form !== except && canRecalculate(form),
  );
  const pending = new Map<FormRecord, { changed: Set<string>; touched: Set<string> }>();
  const enqueueDependents = ({ affected, touched }: DependentMatchers): void => {
    for (const reader of readers) {
      for (const { oid, paths } of crossFormItems(reader)) {
        const hasMatchingInput = (matcher: InputMatcher): boolean =>
          [...paths].some(([path, links]) => matcher(path, links, reader));
        if (!hasMatchingInput(touched)) continue;
        const inputs = getOrCreate(pending, reader, () => ({
          changed: new Set<string>(),
          touched: new Set<string>(),
        }));
        inputs.touched.add(oid);
        if (hasMatchingInput(affected)) inputs.changed.add(oid);
      }
    }
  };
  enqueueDependents(typeof initial === 'function' ? { affected: initial, touched: initial } : initial);
  let count = 0;
  // Iterating over a Map also visits the entries that are added during the loop.
  for (const [form, inputs] of pending) {
    if (++count > MAX_RECALCULATIONS) throw new Error('The calculations across forms do not settle.');
    pending.delete(form);
    enqueueDependents(dependentMatchers(form, await recalculate(tx, form, inputs)));
  }
}

/** Recalculates the items on other forms that read the given items of `form`. Call it after writing those items. */
export async function recalculateDependents(
  tx: Transaction,
  form: FormRecord,
  changes: ItemChanges,
  except?: FormRecord,
): Promise<void> {
  const { participant } = form.event;
  if (participant.design.readForms.has(form.oid))
    await propagate(tx, participant, dependentMatchers(form, changes), except);
}

/**
 * Recalculates the items that read from a record. Pass `own` after a change to the record's own fields, such as a date
 * or label, and `all` after a removal or restore, which also affects everything inside the record.
 */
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

/**
 * Runs the calculations that an event's forms skipped while the event was locked or stopped, or a consent was signed.
 */
export async function recalculateEvent(
  tx: Transaction,
  { id, participant }: FormRecord['event'],
): Promise<void> {
  if (participant.design.crossForm)
    await propagate(tx, participant, (_path, _links, reader) => reader.eventId === id);
}

/** Applies defaults and calculations to a form that is not started. */
export async function applyInitialLogic(tx: Transaction, form: FormRecord): Promise<void> {
  if (form.status !== 'NOT_STARTED' || !versionOf(form).logic.active) return;
  await recalculateDependents(
    tx,
    form,
    await recalculate(tx, form, { changed: 'all', takesDefault: () => true }),
  );
}

/** Recalculates and rechecks a form after its version changed. The caller must have authorized the change. */
export async function refreshLogic(tx: Transaction, form: FormRecord): Promise<void> {
  if (form.status === 'NOT_STARTED') return;
  // A query that a user closed is not raised again while its value is unchanged.
  const dismissed = await tx.query<Finding>(sql`
    SELECT check_name, item_oid, row, '' AS message, false AS strict FROM data_queries q
    WHERE form_id = ${form.id} AND status = 'CLOSED' AND check_name = ANY(${CHECKS}) AND 'SYSTEM' <> (
      SELECT actor_kind FROM data_query_entries WHERE data_query_id = q.id ORDER BY position DESC LIMIT 1)`);
  await recalculate(tx, form, { changed: 'all' }, dismissed);
  await recalculateDependents(tx, form, allAffected(form.design.items.keys()));
}
