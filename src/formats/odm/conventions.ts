// How an export says in plain ODM what ODM has no attribute for. Files depend on these names: see docs/odm.md.

export const SOURCE_SYSTEM = 'Trialgate';

/** The contexts of Alias elements. */
export const ALIAS = {
  /** The definition's own OID, where ODM's rule that all OIDs differ forced another. */
  oid: 'trialgate:oid',
  form: 'trialgate:form',
  formName: 'trialgate:form-name',
  versionName: 'trialgate:version-name',
  type: 'trialgate:type',
  choices: 'trialgate:choices',
  contact: 'trialgate:contact',
  relevant: 'trialgate:relevant',
  archived: 'trialgate:archived',
  /** Ends in the name of a choice's column. */
  property: 'trialgate:property:',
  verification: 'trialgate:verification',
  meddraVersion: 'trialgate:meddra-version',
  // A context may occur once in an element, so these end in a number or a form's OID.
  tag: 'trialgate:tag:',
  sealedTag: 'trialgate:sealed-tag:',
  formTag: 'trialgate:form-tag:',
  formRepeats: 'trialgate:form-repeats:',
  formVerification: 'trialgate:form-verification:',
  verbatimForm: 'trialgate:verbatim-form:',
  verbatimItem: 'trialgate:verbatim-item:',
} as const;

/** The contexts of a placement's flags. Each ends in the form's OID. */
export const PLACEMENT_FLAGS = [
  ['participantFacing', 'trialgate:form-participant-facing:'],
  ['consent', 'trialgate:form-consent:'],
  ['archived', 'trialgate:form-archived:'],
] as const;

/** An Annotation flagged with a code of this list holds that property of its record, as its Comment. */
export const PROPERTY_LIST = 'trialgate.properties';

export const CONTACT_PROPERTIES = ['firstName', 'lastName', 'email', 'mobile'] as const;
export const PROPERTIES = [
  'status',
  'startDate',
  'endDate',
  'locked',
  'removed',
  ...CONTACT_PROPERTIES,
] as const;
export type Property = (typeof PROPERTIES)[number];
