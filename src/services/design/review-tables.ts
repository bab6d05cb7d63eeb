import type { ItemAddress, ReviewTableDesign } from '../../domain/design/model.js';
import type { WorkingDesign } from '../../domain/design/working.js';
import { invalidInput } from '../../errors.js';
import { MAX_NAME_LENGTH, optionalText, requiredName } from '../core/input.js';
import { designEdit } from './edit.js';
import { newOid, throwIfProblems } from './parts.js';
import { columnProblem } from './tables.js';

const MAX_COLUMNS = 30;

function itemProblem(design: WorkingDesign, address: ItemAddress): string | undefined {
  const groups =
    design.forms.find(({ oid }) => oid === address.formOid)?.versions.flatMap((version) => version.groups) ??
    [];
  const group = groups.find(({ items }) => items.some(({ oid }) => oid === address.itemOid));
  return (
    columnProblem(design, address) ??
    (group?.repeating ? `${address.itemOid} is in a repeating group, and cannot be a column.` : undefined)
  );
}

/** Validates a review table against the design. This runs when the table is set, and again at publication. */
export function reviewTableProblems(
  design: WorkingDesign,
  { name, formOid, eventOids, columns }: ReviewTableDesign,
): string[] {
  const isRepeatingEvent = (eventOid: string): boolean =>
    design.events.some(({ oid, repeating }) => oid === eventOid && repeating);
  const problems = columns.flatMap((column) => {
    const { eventOid, itemOid } = column;
    if (eventOid === undefined)
      return eventOids.map((oid) => itemProblem(design, { eventOid: oid, formOid, itemOid }));
    return isRepeatingEvent(eventOid)
      ? `${eventOid} repeats, so a row cannot take an item from it.`
      : itemProblem(design, { eventOid, formOid: column.formOid ?? formOid, itemOid });
  });
  if (eventOids.length > 1 && eventOids.some(isRepeatingEvent))
    problems.push('The primary form must lie in one repeating event, or in events that do not repeat.');
  if (!columns.some(({ eventOid }) => eventOid === undefined))
    problems.push('At least one column must come from the primary form.');
  return [...new Set(problems)].flatMap((problem) => (problem === undefined ? [] : `${name}: ${problem}`));
}

export interface ReviewTableRequest {
  tableOid?: string | null;
  name: string;
  formOid: string;
  eventOids: string[];
  columns: { eventOid?: string | null; formOid?: string | null; itemOid: string; heading?: string | null }[];
}

export const setReviewTable = designEdit<ReviewTableRequest>('REVIEW_TABLE_CREATE', ({ design }, input) => {
  const tables = (design.reviewTables ??= []);
  const name = requiredName('name', input.name, MAX_NAME_LENGTH);
  const [first, ...others] = new Set(input.eventOids);
  if (first === undefined) throw invalidInput('INVALID', 'eventOids', 'Name at least one event.');
  if (input.columns.length > MAX_COLUMNS)
    throw invalidInput('INVALID', 'columns', `A review table takes at most ${MAX_COLUMNS} columns.`);
  const columns = input.columns.map(({ eventOid, formOid, itemOid, heading }) => {
    if ((eventOid == null) !== (formOid == null))
      throw invalidInput('INVALID', 'columns', 'A column names both an event and a form, or neither.');
    return {
      eventOid: eventOid ?? undefined,
      formOid: formOid ?? undefined,
      itemOid,
      heading: optionalText('columns', heading, MAX_NAME_LENGTH) ?? undefined,
    };
  });
  const existing = tables.find(({ oid }) => oid === input.tableOid);
  const table: ReviewTableDesign = {
    oid: existing?.oid ?? newOid('tableOid', input.tableOid, 'T', name, tables),
    name,
    formOid: input.formOid,
    eventOids: [first, ...others],
    columns,
  };
  throwIfProblems('columns', reviewTableProblems(design, table));
  design.reviewTables = existing ? tables.with(tables.indexOf(existing), table) : [...tables, table];
});

/** Deletes a review table. It holds no data, so it does not need to be archived. */
export const removeReviewTable = designEdit<{ tableOid: string }>(
  'REVIEW_TABLE_CREATE',
  ({ design }, { tableOid }) => {
    if (!design.reviewTables?.some(({ oid }) => oid === tableOid))
      throw invalidInput('INVALID', 'tableOid', `The design has no review table "${tableOid}".`);
    design.reviewTables = design.reviewTables.filter(({ oid }) => oid !== tableOid);
  },
);
