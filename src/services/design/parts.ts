// Finding and naming the parts of a working design. Each mistake is on the input field of the same name.
import type { EventDesign, ItemDesign, Placement, VersionDesign } from '../../domain/design/model.js';
import { itemsIn, type WorkingDesign, type WorkingForm } from '../../domain/design/working.js';
import { InvalidInputError, invalidInput } from '../../errors.js';
import { freeName } from '../../util/text.js';

function found<Part>(part: Part | undefined, field: string, message: string): Part {
  if (part === undefined) throw invalidInput('INVALID', field, message);
  return part;
}

export const eventIn = (design: WorkingDesign, oid: string): EventDesign =>
  found(
    design.events.find((event) => event.oid === oid),
    'eventOid',
    `The design has no event "${oid}".`,
  );

export const formIn = (design: WorkingDesign, oid: string): WorkingForm =>
  found(
    design.forms.find((form) => form.oid === oid),
    'formOid',
    `The design has no form "${oid}".`,
  );

export const placementIn = (event: EventDesign, oid: string): Placement =>
  found(
    event.forms.find(({ formOid }) => formOid === oid),
    'formOid',
    `${event.name} has no form "${oid}".`,
  );

export const versionIn = (form: WorkingForm, oid: string): VersionDesign =>
  found(
    form.versions.find((version) => version.oid === oid),
    'versionOid',
    `${form.name} has no version "${oid}".`,
  );

export const draftOf = (form: WorkingForm): NonNullable<WorkingForm['draft']> =>
  found(form.draft, 'formOid', `${form.name} has no draft.`);

/** The item in every version of a form, and in its draft. */
export function itemEverywhere(form: WorkingForm, oid: string): ItemDesign[] {
  const items = [...form.versions, form.draft ?? []]
    .flat()
    .flatMap(itemsIn)
    .filter((item) => item.oid === oid);
  found(items[0], 'itemOid', `${form.name} has no item "${oid}".`);
  return items;
}

export function checkOid(field: string, oid: string): string {
  if (/^[A-Za-z_][\w.-]{0,99}$/.test(oid)) return oid;
  throw invalidInput(
    'INVALID',
    field,
    `${field} must be at most 100 letters, digits or _ . - and start with a letter.`,
  );
}

/** The OID that was asked for, or else one made from the name. */
export function newOid(
  field: string,
  asked: string | null | undefined,
  prefix: string,
  name: string,
  taken: { oid: string }[],
): string {
  const isTaken = (oid: string): boolean => taken.some((part) => part.oid === oid);
  if (asked != null) {
    if (isTaken(asked)) throw invalidInput('DUPLICATE', field, `The OID ${asked} is taken.`);
    return checkOid(field, asked);
  }
  const words =
    name
      .normalize('NFD')
      .replace(/\p{M}/gu, '')
      .toUpperCase()
      .match(/[A-Z0-9]+/g) ?? [];
  return freeName([prefix, ...words].join('_').slice(0, 40), '_', isTaken);
}

/** Puts a part at a position counted from 1. Without one, a new part goes last and any other stays. */
export function place<Part>(list: Part[], part: Part, position: number | null | undefined): void {
  if (position == null && list.includes(part)) return;
  if (list.includes(part)) list.splice(list.indexOf(part), 1);
  if (position != null && (position < 1 || position > list.length + 1)) {
    throw invalidInput('INVALID', 'position', `position must be between 1 and ${list.length + 1}.`);
  }
  list.splice((position ?? list.length + 1) - 1, 0, part);
}

export function throwIfProblems(field: string, faults: string[]): void {
  if (faults.length > 0)
    throw new InvalidInputError(faults.map((message) => ({ code: 'INVALID', field: [field], message })));
}
