import type { Design } from './design.js';
import type { ItemAddress, StudyDesign } from './model.js';
import { itemsIn, type WorkingDesign } from './working.js';

/** Whether the item is a verbatim: a text item that is coded with MedDRA. */
export const isVerbatim = (
  { coding }: Pick<StudyDesign, 'coding'>,
  formOid: string,
  itemOid: string,
): boolean => coding?.verbatims.some((each) => each.formOid === formOid && each.itemOid === itemOid) ?? false;

export interface PlacedVerbatim extends ItemAddress {
  tags: readonly string[];
  archived: boolean;
  eventPosition: number;
  formPosition: number;
}

/** Returns each verbatim item in each event. Contact items are excluded, even if an imported design lists them. */
export function placedVerbatims({ source, events }: Design): PlacedVerbatim[] {
  return (source.coding?.verbatims ?? []).flatMap(({ formOid, itemOid }) =>
    [...events.values()].flatMap((event) => {
      const form = event.forms.get(formOid);
      const item = form?.items.get(itemOid);
      if (!form || !item || item.contact) return [];
      return {
        eventOid: event.oid,
        formOid,
        itemOid,
        tags: item.accessTags,
        archived: event.archived === true || form.archived === true,
        eventPosition: event.position,
        formPosition: form.position,
      };
    }),
  );
}

const contactProblem = (formOid: string, itemOid: string): string =>
  `${formOid} / ${itemOid} holds contact data, and cannot be a verbatim.`;

export function verbatimProblems({ forms, coding }: WorkingDesign): string[] {
  return (coding?.verbatims ?? []).flatMap(({ formOid, itemOid }) => {
    const versions = forms.find(({ oid }) => oid === formOid)?.versions ?? [];
    const items = versions.flatMap(itemsIn).filter(({ oid }) => oid === itemOid);
    if (items.length === 0) return `The design lacks the verbatim ${formOid} / ${itemOid}.`;
    if (items.some(({ contact }) => contact)) return contactProblem(formOid, itemOid);
    if (items.some(({ dataType }) => dataType !== 'TEXT'))
      return `${formOid} / ${itemOid} is not a text item, and cannot be a verbatim.`;
    return [];
  });
}

/**
 * Reports verbatims that became contact items because their logic reads contact data. Only an indexed design shows
 * this.
 */
export const derivedContactProblems = ({ source, events }: Design): string[] =>
  (source.coding?.verbatims ?? [])
    .filter(({ formOid, itemOid }) =>
      [...events.values()].some(({ forms }) => forms.get(formOid)?.items.get(itemOid)?.contact),
    )
    .map(({ formOid, itemOid }) => contactProblem(formOid, itemOid));
