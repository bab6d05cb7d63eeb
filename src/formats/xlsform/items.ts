import { DATA_TYPES, ITEM_VERIFICATIONS, type ItemDesign } from '../../domain/design/model.js';
import { isBuiltInTag } from '../../domain/design/tags.js';
import { OPENCLINICA_COLUMNS, TRIALGATE_COLUMNS, normalizeHeading } from './columns.js';
import type { XlsFormRow } from './sheets.js';
import { readWording } from './wording.js';

/** The survey's column for each expression. */
export const EXPRESSION_COLUMNS = {
  relevant: 'relevant',
  requiredIf: 'required',
  constraint: 'constraint',
  calculation: 'calculation',
  default: 'default',
  choiceFilter: 'choice_filter',
} as const;

/** Joins the conditions with "and", skipping empty ones. */
export function allOf(...conditions: (string | undefined)[]): string | undefined {
  const given = conditions.filter(Boolean);
  return given.length > 1 ? given.map((each = '') => `(${each})`).join(' and ') : given[0];
}

/** Reads a condition. A spreadsheet's TRUE or a typed "yes" becomes `true()`, and their opposites `false()`. */
export function readCondition(row: XlsFormRow, key: string): string | undefined {
  const text = row.text(key);
  return /^(yes|no|true|false)$/i.test(text) ? `${String(row.yesNo(key))}()` : text || undefined;
}

function readKeyword<Word extends string>(
  row: XlsFormRow,
  key: string,
  words: readonly Word[],
): Word | undefined {
  const text = row.text(key);
  const word = words.find((each) => normalizeHeading(each) === normalizeHeading(text));
  if (text !== '' && !word) row.error(key, `"${text}" is not one of ${words.join(', ')}.`);
  return word;
}

function readFlag(row: XlsFormRow, key: string): boolean {
  const value = row.yesNo(key);
  if (value === undefined) row.error(key, 'Write yes or no.');
  return value ?? false;
}

/** Commas, semicolons and line breaks separate tags. Tags that contain one of these must be written as a JSON array. */
function readTags(row: XlsFormRow): string[] {
  const text = row.text(TRIALGATE_COLUMNS.tags);
  let tags: unknown = text.split(/[,;\n]/).map((tag) => tag.trim());
  try {
    if (text.startsWith('[')) tags = JSON.parse(text);
  } catch {
    tags = null;
  }
  if (
    Array.isArray(tags) &&
    tags.every((tag): tag is string => typeof tag === 'string' && !isBuiltInTag(tag))
  )
    return [...new Set(tags.filter(Boolean))];
  row.error(TRIALGATE_COLUMNS.tags, 'Write tags with commas between them. A tag cannot start with "@".');
  return [];
}

function isContact(row: XlsFormRow): boolean {
  const external = readKeyword(row, OPENCLINICA_COLUMNS.external, [
    'clinicaldata',
    'contactdata',
    'identifier',
    'signature',
  ]);
  if (external === 'signature')
    row.warn(OPENCLINICA_COLUMNS.external, 'It is an ordinary item here, not a signature.');
  const marked =
    row.text(OPENCLINICA_COLUMNS.contact) !== '' || row.text(OPENCLINICA_COLUMNS.identifier) !== '';
  return (
    readFlag(row, TRIALGATE_COLUMNS.contact) ||
    marked ||
    external === 'contactdata' ||
    external === 'identifier'
  );
}

/** Builds the constraint for a `range` question. XLSForm's default bounds are 1 and 10. */
export function rangeConstraint(row: XlsFormRow): string {
  const bound = (name: string, fallback: string): string =>
    new RegExp(`\\b${name} ?= ?([^\\s,;]+)`, 'i').exec(row.text('parameters'))?.[1] ?? fallback;
  const [start, end] = [bound('start', '1'), bound('end', '10')].sort((a, b) => Number(a) - Number(b));
  return `. >= ${start ?? ''} and . <= ${end ?? ''}`;
}

export function readItem(
  row: XlsFormRow,
  base: Pick<ItemDesign, 'dataType'> & Partial<ItemDesign>,
  defaultLanguage: string,
): ItemDesign {
  const name = row.text('name');
  const required = row.yesNo('required');
  if (row.yesNo('read_only') === undefined)
    row.warn('read_only', 'Only yes or no is applied, so the item can be edited.');
  if (row.text('trigger'))
    row.warn('trigger', 'Triggers are not applied. A calculation follows its inputs, and cannot be edited.');
  const tags = readTags(row);
  const isStrict = (key: string): boolean => readKeyword(row, key, ['strict', 'soft']) === 'strict';
  const item: ItemDesign = {
    oid: row.text(TRIALGATE_COLUMNS.oid) || name,
    name: row.text(TRIALGATE_COLUMNS.name) || name,
    label: row.text(TRIALGATE_COLUMNS.name) || name,
    ...readWording(row, defaultLanguage),
    dataType: readKeyword(row, TRIALGATE_COLUMNS.type, DATA_TYPES) ?? base.dataType,
    choices: base.choices,
    required,
    requiredIf: required === undefined ? row.text('required') : undefined,
    strictRequired: isStrict(OPENCLINICA_COLUMNS.requiredType),
    relevant: allOf(base.relevant, readCondition(row, 'relevant')),
    constraint: allOf(base.constraint, readCondition(row, 'constraint')),
    strictConstraint: isStrict(OPENCLINICA_COLUMNS.constraintType),
    calculation: row.text('calculation'),
    default: row.text('default') || base.default,
    choiceFilter: row.text('choice_filter'),
    readOnly: row.yesNo('read_only') === true || base.readOnly,
    appearance: row.text('appearance'),
    description: row.text(OPENCLINICA_COLUMNS.description) || row.text(OPENCLINICA_COLUMNS.briefDescription),
    unit: row.text(TRIALGATE_COLUMNS.unit),
    tags: tags.length > 0 ? tags : undefined,
    contact: isContact(row),
    verification: readKeyword(row, TRIALGATE_COLUMNS.verification, ITEM_VERIFICATIONS),
  };
  return {
    ...Object.fromEntries(Object.entries(item).filter(([, value]) => value)),
    oid: item.oid,
    name: item.name,
    label: item.label,
    dataType: item.dataType,
  };
}
