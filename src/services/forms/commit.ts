import { splitValueKey, type Values } from '../../formats/values.js';
import type { FormRecord } from '../../loaders/forms.js';
import { SYSTEM, type AuditNote } from '../audit/entry.js';
import { contentChanged } from '../changes.js';
import { restartCoding } from '../coding/restart.js';
import { followValueChanges, reconcileChecks } from '../queries/automatic.js';
import type { Transaction } from '../transaction.js';
import { invalidateVerification } from '../verification/marks.js';
import type { CheckedValue } from './check-values.js';
import { findings, type Finding } from './findings.js';
import { startDataEntry } from './progress.js';

/** A change of one form's values that has been decided. */
export interface Revision {
  before: Readonly<Values>;
  values: Values;
  /** What the caller changed, and why. */
  entered: CheckedValue[];
  reason: string | null;
  /** Defaults and results. */
  derived: CheckedValue[];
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

function auditValues(
  tx: Transaction,
  form: FormRecord,
  { before, entered, derived, reason }: Revision,
): void {
  // One reason serves all the changes, so it is as restricted as the most restricted of them.
  const restricted =
    reason === null ? [] : entered.filter(({ item }) => item.accessTags.length > form.resource.tags.length);
  const reasonCovers = restricted.length > 0 ? [...new Set(restricted.map(({ item }) => item.oid))] : null;
  const sealedReason = restricted.some(({ item }) => item.contact);
  const { participant } = form.event;
  const note = ({ item, row, key, value }: CheckedValue, byCaller: boolean): AuditNote => ({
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
    sealed: item.contact || (byCaller && sealedReason),
  });
  for (const each of entered) tx.audit(note(each, true));
  for (const each of derived) tx.audit(note(each, false));
}

/** Stores and audits values, and keeps statuses, signatures, verification and queries true to them. */
export async function commitValues(tx: Transaction, form: FormRecord, revision: Revision): Promise<void> {
  const { before, values, entered, derived, known = findings(form, before) } = revision;
  const written = [...entered, ...derived];
  const changes = written.filter(({ key, value }) => value !== (before[key] ?? null));
  if (written.length > 0) {
    auditValues(tx, form, revision);
    store(tx, form, values);
    await startDataEntry(tx, form);
    await invalidateVerification(tx, form, written);
    await contentChanged(tx, form);
    await followValueChanges(tx, form, changes);
    await restartCoding(tx, form, changes);
  }
  await reconcileChecks(tx, form, known, findings(form, values), changes);
}
