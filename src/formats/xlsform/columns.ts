// Recognises XLSForm column headings, allowing for variant spellings.

/** The columns that Trialgate adds, for properties that XLSForm lacks. */
export const TRIALGATE_COLUMNS = {
  tags: 'bind::trialgate:tags',
  contact: 'bind::trialgate:contact',
  unit: 'bind::trialgate:unit',
  verification: 'bind::trialgate:verification',
  type: 'bind::trialgate:type',
  oid: 'bind::trialgate:oid',
  name: 'bind::trialgate:name',
} as const;

export const OPENCLINICA_COLUMNS = {
  group: 'bind::oc:itemgroup',
  external: 'bind::oc:external',
  contact: 'instance::oc:contactdata',
  identifier: 'instance::oc:identifier',
  description: 'bind::oc:description',
  briefDescription: 'bind::oc:briefdescription',
  constraintType: 'bind::oc:constraint-type',
  requiredType: 'bind::oc:required-type',
} as const;

/** The columns that can have a language, by the property that they fill. */
export const WORDING_COLUMNS = {
  label: 'label',
  hint: 'hint',
  constraintMessage: 'constraint_message',
  requiredMessage: 'required_message',
} as const;

/** Each column's standard heading, followed by its alternatives. */
const SPELLINGS: string[][] = [
  ['type', 'command'],
  ['name'],
  ['list_name'],
  ['label', 'caption'],
  ['hint'],
  ['relevant', 'relevance', 'bind::relevant'],
  ['required', 'bind::required'],
  ['required_message', 'requiredMsg', 'bind::jr:requiredMsg'],
  ['constraint', 'bind::constraint'],
  ['constraint_message', 'constraining_message', 'constraintMsg', 'bind::jr:constraintMsg'],
  ['calculation', 'calculate', 'bind::calculate'],
  ['default'],
  ['read_only', 'bind::readonly'],
  ['choice_filter'],
  ['repeat_count', 'jr:count'],
  ['appearance', 'control::appearance', 'body::appearance'],
  ['parameters'],
  ['trigger'],
  ['disabled'],
  ['form_title', 'title', 'set_form_title'],
  ['form_id', 'id_string', 'set_form_id'],
  ['version'],
  ['default_language'],
  ...[...Object.values(TRIALGATE_COLUMNS), ...Object.values(OPENCLINICA_COLUMNS)].map((heading) => [heading]),
];

/** Lower-cases text and removes spaces and punctuation, so that variant spellings match. */
export const normalizeHeading = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

const KNOWN_HEADINGS = new Map(
  SPELLINGS.flatMap(([usual = '', ...others]) =>
    [usual, ...others].map((each) => [normalizeHeading(each), usual]),
  ),
);

export interface Heading {
  /** The usual heading of a known column, or else the heading in lower case. */
  key: string;
  language?: string;
  known: boolean;
}

export function readHeading(text: string): Heading {
  const [, base = '', language = ''] = /^(.*[^:]):{1,2}([^:]+)$/s.exec(text.slice(0, 200)) ?? [];
  const translatable = Object.values(WORDING_COLUMNS).find(
    (key) => key === KNOWN_HEADINGS.get(normalizeHeading(base)),
  );
  if (translatable) return { key: translatable, language: language.trim(), known: true };
  const key = KNOWN_HEADINGS.get(normalizeHeading(text));
  return { key: key ?? text.toLowerCase(), known: key !== undefined };
}

/** Whether the texts differ by at most one inserted, deleted or replaced letter, or one swap of adjacent letters. */
function isOneEditApart(a: string, b: string): boolean {
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const x = a.slice(same);
  const y = b.slice(same);
  return (
    x.slice(1) === y ||
    x === y.slice(1) ||
    x.slice(1) === y.slice(1) ||
    x === y.charAt(1) + y.charAt(0) + y.slice(2)
  );
}

/** The known column that a heading was probably meant to be. */
export function suggestColumn(heading: string): string | undefined {
  const text = normalizeHeading(heading);
  return text.length < 6
    ? undefined
    : [...KNOWN_HEADINGS].find(([known]) => isOneEditApart(text, known))?.[1];
}

/** Whether a heading looks like a column that restricts access, so that ignoring it could leave data unprotected. */
export const mayRestrictAccess = (heading: string): boolean =>
  /trialgate|contactdata/.test(normalizeHeading(heading));
