import { randomUUID } from 'node:crypto';
import type { PlacedEvent, PlacedForm } from '../../domain/design/design.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { NEW_EVENT, NEW_FORM } from '../../loaders/casebooks/replay.js';
import { getOrThrow } from '../../util/maps.js';
import { mergeObjects } from '../../util/merge-objects.js';
import { auditSubjectIds } from '../core/audit-entry.js';
import { updateAudited, markContentChanged } from '../core/changes.js';
import type { Transaction } from '../core/transaction.js';

export interface NewForm {
  oid: string;
  repeat?: number;
  /** Defaults to the form's default version. */
  versionOid?: string;
}

export interface NewEvent {
  oid: string;
  repeat: number;
  startDate?: string | null;
  endDate?: string | null;
  /** Defaults to one occurrence of each of the event's active forms. */
  forms?: NewForm[];
}

export const activeForms = ({ forms }: PlacedEvent): PlacedForm[] =>
  [...forms.values()].filter(({ archived }) => !archived);

async function insertForms(tx: Transaction, event: EventRecord, forms: NewForm[]): Promise<FormRecord[]> {
  const rows = forms.map(({ oid, repeat = 1, versionOid }) => ({
    id: randomUUID(),
    eventId: event.id,
    oid,
    repeat,
    versionOid: versionOid ?? getOrThrow(event.design.forms, oid).design.versions[0].oid,
    ...NEW_FORM,
    itemVerifications: {},
  }));
  const added = await tx.loaders.forms.add(event, rows);
  for (const row of rows)
    tx.writes.insert('forms', mergeObjects(row, { itemValues: {}, sealedValues: null }));
  for (const form of added) {
    tx.audit(
      mergeObjects(auditSubjectIds(form), {
        type: 'FORM_ADDED',
        field: form.oid,
        row: form.repeat,
        newValue: form.versionOid,
      }),
    );
  }
  return added;
}

/** Adds forms to an existing event, and reopens the event if it was completed. */
export async function addForms(tx: Transaction, event: EventRecord, forms: NewForm[]): Promise<FormRecord[]> {
  const added = await insertForms(tx, event, forms);
  if (event.status === 'COMPLETED') await updateAudited(tx, event, { status: 'DATA_ENTRY_STARTED' });
  await markContentChanged(tx, event);
  return added;
}

/** Inserts an event together with its forms, so that each form has an ID before data entry starts. */
export async function insertEvent(
  tx: Transaction,
  participant: ParticipantRecord,
  { oid, repeat, startDate, endDate, forms }: NewEvent,
): Promise<EventRecord> {
  const row = mergeObjects(NEW_EVENT, { id: randomUUID(), participantId: participant.id, oid, repeat });
  const event = await tx.loaders.events.add(participant, row);
  tx.loaders.forms.primeEmpty(event);
  tx.writes.insert('events', row);
  tx.audit(mergeObjects(auditSubjectIds(event), { type: 'EVENT_ADDED', field: oid, row: repeat }));
  await updateAudited(tx, event, { startDate, endDate });
  await insertForms(tx, event, forms ?? activeForms(event.design).map(({ formOid }) => ({ oid: formOid })));
  await markContentChanged(tx, participant);
  return event;
}
