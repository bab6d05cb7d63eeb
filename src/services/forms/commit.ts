import type { PlacedItem } from '../../domain/design/design.js';
import { splitValueKey, type Values } from '../../domain/values.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { restartCoding } from '../coding/restart.js';
import { auditSubjectIds, SYSTEM, type AuditEntryInput } from '../core/audit-entry.js';
import { markContentChanged } from '../core/changes.js';
import type { Transaction } from '../core/transaction.js';
import { followValueChanges, reconcileChecks } from '../queries/automatic.js';
import type { CheckedValue } from '../values/check-values.js';
import { invalidateVerification, verifiedRowsOf } from '../verification/marks.js';
import { findings, type Finding } from './findings.js';
import { startDataEntry } from './progress.js';
import { isHiddenWithinForm, restrictedReason } from './restricted-items.js';

/** A change of one form's values that has been decided. */
export interface Revision {
  before: Readonly<Values>;
  values: Values;
  /** What the caller changed, and why. */
  entered: CheckedValue[];
  reason: string | null;
  /** Defaults and results. */
  derived: CheckedValue[];
  /** The restricted items that the caller could have changed. They count as changed wherever others can see it. */
  touchedByCaller: PlacedItem[];
  /** The restricted items whose default or result could have changed. They count as changed too. */
  touchedByLogic: PlacedItem[];
  /** The checks that failed before, if that is not as `before` stands now. */
  known?: Finding[];
}

function store(tx: Transaction, form: FormRecord, values: Values): void {
  const [open, contact]: [Values, Values] = [{}, {}];
  for (const [key, value] of Object.entries(values)) {
    (form.design.items.get(splitValueKey(key).oid)?.contact ? contact : open)[key] = value;
  }
  const sealedValues =
    Object.keys(contact).length > 0 ? tx.runtime.keys.seal(JSON.stringify(contact), form.id) : null;
  tx.writes.update('forms', form.id, { itemValues: open, sealedValues });
  tx.loaders.forms.valuesWritten(form, values);
}

function auditValues(tx: Transaction, form: FormRecord, revision: Revision): void {
  const { before, entered, derived, touchedByCaller, touchedByLogic } = revision;
  const explained = [...new Set([...touchedByCaller, ...entered.map(({ item }) => item)])];
  const { reason, reasonCovers, sealed } = restrictedReason(form, revision.reason, explained);
  const { participant } = form.event;
  const note = ({ item, row, key, value }: CheckedValue, byCaller: boolean): AuditEntryInput => ({
    type: 'ITEM_VALUE',
    actor: byCaller ? undefined : SYSTEM,
    environmentId: participant.environmentId,
    participantId: participant.id,
    eventId: form.eventId,
    formId: form.id,
    field: item.oid,
    row,
    oldValue: before[key],
    newValue: value,
    reason: byCaller ? reason : null,
    reasonCovers: byCaller ? reasonCovers : null,
    sealed: item.contact || (byCaller && sealed),
  });
  const touchNote = (items: PlacedItem[]): AuditEntryInput => ({
    ...auditSubjectIds(form),
    type: 'RESTRICTED_SAVE',
    reasonCovers: items.map(({ oid }) => oid),
  });
  for (const each of entered) tx.audit(note(each, true));
  if (touchedByCaller.length > 0) tx.audit(touchNote(touchedByCaller));
  for (const each of derived) tx.audit(note(each, false));
  if (touchedByLogic.length > 0) tx.audit({ ...touchNote(touchedByLogic), actor: SYSTEM });
}

/** Stores and audits values, and keeps statuses, signatures, verification and queries true to them. */
export async function commitValues(tx: Transaction, form: FormRecord, revision: Revision): Promise<void> {
  const { before, values, entered, derived, known = findings(form, before) } = revision;
  const changes = [...entered, ...derived];
  const touched = [...revision.touchedByCaller, ...revision.touchedByLogic];
  if (changes.length > 0 || touched.length > 0) {
    auditValues(tx, form, revision);
    store(tx, form, values);
    await startDataEntry(tx, form);
    // Only the form's readers see its verification, so an item that all of them can read needs no disguise.
    const hidden = touched.filter((item) => isHiddenWithinForm(form, item));
    if (changes.length > 0 || hidden.length > 0) {
      const changedRows = changes.map(({ item, row }) => ({ oid: item.oid, row }));
      await invalidateVerification(tx, form, [...changedRows, ...verifiedRowsOf(form, hidden)]);
    }
    await markContentChanged(tx, form);
    await followValueChanges(tx, form, changes);
    await restartCoding(tx, form, changes);
  }
  await reconcileChecks(tx, form, known, findings(form, values), changes);
}
