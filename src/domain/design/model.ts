// A published design is stored as this JSON and never changes, so a new property must be optional.

export const DATA_TYPES = [
  'TEXT',
  'INTEGER',
  'DECIMAL',
  'DATE',
  'SELECT_ONE',
  'SELECT_MULTIPLE',
  'BOOLEAN',
  'TIME',
  'DATE_TIME',
  'PARTIAL_DATE',
  'FILE',
] as const;
export type DataType = (typeof DATA_TYPES)[number];

export const EVENT_KINDS = ['VISIT', 'COMMON'] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

/** How much of a form is verified against its source. Under all but ITEM_LEVEL it is verified as a whole. */
export const FORM_VERIFICATIONS = [
  'NOT_APPLICABLE',
  'NOT_REQUIRED',
  'PARTIAL_REQUIRED',
  'REQUIRED',
  'ITEM_LEVEL',
] as const;
export type FormVerification = (typeof FORM_VERIFICATIONS)[number];

export const ITEM_VERIFICATIONS = ['NOT_APPLICABLE', 'OPTIONAL', 'REQUIRED'] as const;
export type ItemVerification = (typeof ITEM_VERIFICATIONS)[number];

/** Wording in another language. */
export interface Translation {
  language: string;
  label?: string;
  hint?: string;
  constraintMessage?: string;
  requiredMessage?: string;
}

export interface Choice {
  code: string;
  label: string;
  translations?: Pick<Translation, 'language' | 'label'>[];
  /** Further columns, by lower-case name, for a choice filter to read. */
  properties?: Record<string, string>;
}

/** Expressions are in ODK's XPath dialect, with `${name}` for an item's value. See docs/forms.md. */
export interface ItemLogic {
  relevant?: string;
  /** For an item that is not always `required`. */
  requiredIf?: string;
  requiredMessage?: string;
  /** A form cannot be completed without the answer. Otherwise it gets a query. */
  strictRequired?: boolean;
  constraint?: string;
  constraintMessage?: string;
  /** A value that breaks the constraint is refused. Otherwise it gets a query. */
  strictConstraint?: boolean;
  /** The only expression that can read other forms. */
  calculation?: string;
  /** A value as it is, or an expression if it is quoted, has `${name}` or calls a function. */
  default?: string;
  choiceFilter?: string;
  readOnly?: boolean;
}

export interface ItemDesign extends ItemLogic {
  /** Unique within a form version. The same OID in another version of the form is the same item. */
  oid: string;
  name: string;
  label: string;
  hint?: string;
  translations?: Translation[];
  /** For front ends, as XLSForm's column of this name. */
  appearance?: string;
  /** For those who analyse the data. */
  description?: string;
  dataType: DataType;
  required?: boolean;
  choices?: Choice[];
  unit?: string;
  /** Permission tags, on top of the form's. */
  tags?: string[];
  /** Identifies the participant: encrypted at rest, and under the built-in contact tag. */
  contact?: boolean;
  /** In a form that is verified item by item. OPTIONAL if left out. */
  verification?: ItemVerification;
}

export interface GroupDesign {
  oid: string;
  name: string;
  repeating: boolean;
  /** An expression. While it is false, none of the items is relevant. */
  relevant?: string;
  items: ItemDesign[];
}

export interface VersionDesign {
  oid: string;
  name: string;
  groups: GroupDesign[];
  /** No form is moved to it. Those that are on it stay. */
  archived?: boolean;
}

export interface FormDesign {
  oid: string;
  name: string;
  /** New forms get the first. */
  versions: [VersionDesign, ...VersionDesign[]];
}

/** A form's place in an event. */
export interface Placement {
  formOid: string;
  required: boolean;
  /** The form may occur more than once in one event. */
  repeating?: boolean;
  tag?: string;
  /** NOT_REQUIRED if left out. */
  verification?: FormVerification;
  /** The participant can fill it in too. Visits only. */
  participantFacing?: boolean;
  /** The participant signs it, and only that completes it. In a visit that does not repeat. */
  consent?: boolean;
  /** Its forms stay readable, but take no changes, and no new ones are made. */
  archived?: boolean;
}

export interface EventDesign {
  oid: string;
  name: string;
  kind: EventKind;
  repeating: boolean;
  forms: Placement[];
  /** As for a placement, and it covers the event's forms. */
  archived?: boolean;
}

export interface ItemAddress {
  eventOid: string;
  formOid: string;
  itemOid: string;
}

export const DESIGNED_TABLES = ['PARTICIPANT_MATRIX', 'QUERIES'] as const;
export type DesignedTable = (typeof DESIGNED_TABLES)[number];

/** One row for each started primary form. A column without an event and form is an item of the primary form. */
export interface ReviewTableDesign {
  oid: string;
  name: string;
  formOid: string;
  eventOids: [string, ...string[]];
  columns: (Partial<ItemAddress> & { itemOid: string; heading?: string })[];
}

/** The text items that are coded with MedDRA, in every event that has their form. */
export interface CodingDesign {
  meddraVersion: string;
  verbatims: Omit<ItemAddress, 'eventOid'>[];
}

export interface StudyDesign {
  events: EventDesign[];
  forms: FormDesign[];
  reviewTables?: ReviewTableDesign[];
  coding?: CodingDesign;
  /** Items whose values are shown as further columns. */
  tables?: Partial<Record<DesignedTable, (ItemAddress & { heading?: string })[]>>;
}
