import { attribute, descendantsNamed, type XmlElement } from '../xml/element.js';
import type { OdmSite } from './casebook.js';
import type { Definitions } from './metadata.js';
import type { FormData, SubjectData } from './subjects.js';

// Reads the REDCap-specific parts of a project XML file.

export const isRedcap = (definitions: Definitions): boolean =>
  definitions.sourceSystem === 'REDCap' || definitions.element.attributes.has('redcap:RecordIdField');

const valueIn = (form: FormData, oid: string): string | undefined =>
  form.groups
    .flatMap(({ items }) => items)
    .findLast((item) => item.oid === oid)
    ?.value?.trim();

/** REDCap stores a record's data access group as the value of an item. */
export const accessGroupOf = ({ events }: SubjectData): string | undefined =>
  events
    .flatMap(({ forms }) => forms.map((form) => valueIn(form, 'redcap_data_access_group')))
    .findLast(Boolean);

/**
 * Reads the data access groups as sites. The data refer to a group by a short form of its name, which becomes the OID.
 */
export const readAccessGroups = (root: XmlElement): OdmSite[] =>
  descendantsNamed(root, 'redcap:DataAccessGroups').flatMap((group) => {
    const name = attribute(group, 'group_name') ?? '';
    const words = name
      .toLowerCase()
      .replace(/[^a-z0-9_ ]/g, '')
      .trim();
    const oid =
      attribute(group, 'unique_group_name') ?? words.replace(/[ _]+/g, '_').slice(0, 18).replace(/_$/, '');
    return oid === '' ? [] : { oid, name };
  });

/** REDCap stores a form's status as the item `<form name>_complete`, where 2 means complete. */
export const isCompleteInRedcap = (form: FormData, definition: XmlElement | undefined): boolean => {
  const name = attribute(definition, 'redcap:FormName');
  return name !== undefined && valueIn(form, `${name}_complete`) === '2';
};

/**
 * Whether an event or form repeats. REDCap's definitions say that nothing repeats, and its project settings list what
 * does.
 */
export function repeatsInRedcap(
  definitions: Definitions,
  event: XmlElement | undefined,
  form?: XmlElement,
): boolean {
  const eventName = attribute(event, 'redcap:UniqueEventName');
  return descendantsNamed(
    definitions.study,
    form ? 'redcap:RepeatingInstrument' : 'redcap:RepeatingEvent',
  ).some(
    (each) =>
      (!event || attribute(each, 'redcap:UniqueEventName') === eventName) &&
      attribute(each, 'redcap:RepeatInstrument') === attribute(form, 'redcap:FormName'),
  );
}

export const variableOf = (item: XmlElement): string | undefined =>
  attribute(item, 'redcap:Variable') ?? attribute(item, 'OID');

/** The variables that a field's value is calculated or copied from. */
export function redcapInputsOf(item: XmlElement): string[] {
  const annotation = attribute(item, 'redcap:FieldAnnotation') ?? '';
  const actions = /@(CALC|DEFAULT|SETVALUE)/i.test(annotation) ? annotation : '';
  const formula = `${attribute(item, 'redcap:Calculation') ?? ''} ${actions}`;
  return [...formula.matchAll(/\[(\w+)/g)].map(([, name = '']) => name.toLowerCase());
}

/** REDCap exports each box of a checkbox field as an item with the field's question. Returns the box's own caption. */
export function checkboxCaption(item: XmlElement, codeList: XmlElement | undefined): string | undefined {
  const code = attribute(item, 'OID')?.split('___')[1];
  return (attribute(codeList, 'redcap:CheckboxChoices') ?? '')
    .split('|')
    .map((choice) => /^([^,]+),(.*)$/s.exec(choice))
    .find((match) => match?.[1]?.trim().toLowerCase().replace(/\W/g, '_') === code)?.[2]
    ?.trim();
}
