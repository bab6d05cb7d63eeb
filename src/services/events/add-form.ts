import { invalidInput } from '../../errors.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { withTags } from '../../permissions/resource.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';
import { recalculateDependentsOfRecord } from '../forms/recalculate.js';
import { addForms, insertEvent } from './insert.js';
import { requireEventDefinition } from './schedule.js';

async function findLastOccurrence(
  tx: Transaction,
  event: EventRecord,
  oid: string,
): Promise<FormRecord | undefined> {
  return (await tx.loaders.forms.of(event)).findLast((form) => form.oid === oid);
}

function requireAddedForm([form]: FormRecord[]): FormRecord {
  if (!form) throw new Error('The form was not added.');
  return form;
}

async function addOccurrence(
  tx: Transaction,
  event: EventRecord,
  oid: string,
  field: string,
): Promise<FormRecord> {
  const last = await findLastOccurrence(tx, event, oid);
  if (last && !last.design.repeating)
    throw invalidInput('DUPLICATE', field, `${last.name} does not repeat, and the event has it already.`);
  return requireAddedForm(await addForms(tx, event, [{ oid, repeat: (last?.repeat ?? 0) + 1 }]));
}

/**
 * Adds a form in a common event. A repeating event gets a new occurrence for each form. A non-repeating event holds all
 * its forms in one occurrence.
 */
export function addCommonForm(
  caller: Caller,
  input: { participantId: string; definitionId: string; formOid: string },
): Promise<FormRecord> {
  return transactWithLock(caller, 'Participant', input.participantId, async (tx, participant) => {
    const definition = await requireEventDefinition(tx, participant, input.definitionId);
    const placed = definition.forms.get(input.formOid);
    if (definition.kind !== 'COMMON')
      throw invalidInput('INVALID', 'definitionId', `${definition.name} is a visit: schedule it.`);
    if (!placed || placed.archived)
      throw invalidInput('INVALID', 'formOid', `${definition.name} has no active form "${input.formOid}".`);

    const last = (await tx.loaders.events.of(participant)).findLast(({ oid }) => oid === definition.oid);
    const existingEvent = definition.repeating ? undefined : last;
    tx.access.require(
      'COMMON_FORM_ADD',
      withTags((existingEvent ?? participant).resource, placed.accessTags),
    );
    if (existingEvent) return addOccurrence(tx, existingEvent, placed.formOid, 'formOid');
    const occurrence = {
      oid: definition.oid,
      repeat: (last?.repeat ?? 0) + 1,
      forms: [{ oid: placed.formOid }],
    };
    const event = await insertEvent(tx, participant, occurrence);
    await recalculateDependentsOfRecord(tx, event, 'own');
    return requireAddedForm(await tx.loaders.forms.of(event));
  });
}

export function repeatForm(caller: Caller, input: { formId: string }): Promise<FormRecord> {
  return transactWithLock(caller, 'Form', input.formId, async (tx, form) => {
    tx.access.require('FORM_EDIT', form.resource);
    return addOccurrence(tx, form.event, form.oid, 'formId');
  });
}
