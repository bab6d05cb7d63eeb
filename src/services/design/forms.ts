import type { EventDesign, FormVerification, Placement } from '../../domain/design/model.js';
import { invalidInput } from '../../errors.js';
import { MAX_NAME_LENGTH, requiredName } from '../core/input.js';
import { designEdit } from './edit.js';
import { requireEvent, requireDesignForm, newOid, placeAt, requirePlacement } from './parts.js';

interface FormSettings {
  eventOid: string;
  name?: string | null;
  required?: boolean | null;
  repeating?: boolean | null;
  verification?: FormVerification | null;
  participantFacing?: boolean | null;
  consent?: boolean | null;
  position?: number | null;
}

function applyPlacementSettings(event: EventDesign, placement: Placement, input: FormSettings): void {
  placement.required = input.required ?? placement.required;
  placement.repeating = input.repeating ?? placement.repeating;
  placement.verification = input.verification ?? placement.verification;
  placement.participantFacing = input.participantFacing ?? placement.participantFacing;
  placement.consent = input.consent ?? placement.consent;
  placeAt(event.forms, placement, input.position);
}

/** Adds a form to an event. If `formOid` is an existing form, that form is reused instead of creating one. */
export const addDesignForm = designEdit<FormSettings & { formOid?: string | null }>(
  'DESIGN_FORM_ADD',
  ({ design }, input) => {
    const event = requireEvent(design, input.eventOid);
    let form = design.forms.find(({ oid }) => oid === input.formOid);
    if (event.forms.some(({ formOid }) => formOid === form?.oid))
      throw invalidInput('DUPLICATE', 'formOid', `${event.name} has this form already.`);
    if (form && (input.name ?? form.name) !== form.name)
      throw invalidInput('DUPLICATE', 'formOid', `The OID ${form.oid} belongs to ${form.name}.`);
    if (!form) {
      const name = requiredName('name', input.name, MAX_NAME_LENGTH);
      form = { oid: newOid('formOid', input.formOid, 'F', name, design.forms), name, versions: [] };
      design.forms.push(form);
    }
    // A form that is tagged in another event starts with the same tag here.
    const tag = design.events
      .flatMap(({ forms }) => forms)
      .find((other) => other.formOid === form.oid && other.tag)?.tag;
    applyPlacementSettings(event, { formOid: form.oid, required: false, tag }, input);
  },
);

export const updateDesignForm = designEdit<
  FormSettings & { formOid: string; defaultVersionOid?: string | null }
>('DESIGN_FORM_EDIT', ({ design }, input) => {
  const event = requireEvent(design, input.eventOid);
  applyPlacementSettings(event, requirePlacement(event, input.formOid), input);
  const form = requireDesignForm(design, input.formOid);
  if (input.name != null) form.name = requiredName('name', input.name, MAX_NAME_LENGTH);
  if (input.defaultVersionOid == null) return;
  const version = form.versions.find(({ oid, archived }) => oid === input.defaultVersionOid && !archived);
  if (!version)
    throw invalidInput(
      'INVALID',
      'defaultVersionOid',
      `${form.name} has no active version "${input.defaultVersionOid}".`,
    );
  placeAt(form.versions, version, 1);
});

export const archiveDesignForm = designEdit<{ eventOid: string; formOid: string; archived: boolean }>(
  'DESIGN_FORM_ARCHIVE',
  ({ design }, input) => {
    requirePlacement(requireEvent(design, input.eventOid), input.formOid).archived = input.archived;
  },
);
