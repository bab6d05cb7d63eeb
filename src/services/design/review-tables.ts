import type { ItemAddress, ReviewTableDesign } from '../../domain/design/model.js';
import type { WorkingDesign } from '../../domain/design/working.js';
import { invalidInput } from '../../errors.js';
import { MAX_NAME_LENGTH, optionalText, requiredName } from '../core/input.js';
import { designEdit } from './edit.js';
import { newOid, throwIfProblems } from './parts.js';
import { columnFault } from './tables.js';

const MAX_COLUMNS = 30;

function itemFault(design: WorkingDesign, address: ItemAddress): string | undefined {
  const groups =
    design.forms.find(({ oid }) => oid === address.formOid)?.versions.flatMap((version) => version.groups) ??
    [];
  const holder = groups.find(({ items }) => items.some(({ oid }) => oid === address.itemOid));
  return (
    columnFault(design, address) ??
    (holder?.repeating ? `${address.itemOid} is in a repeating group, and cannot be a column.` : undefined)
  );
}

/** A table is checked when it is set, and again when the design is published. */
export function reviewTableFaults(
  design: WorkingDesign,
  { name, formOid, eventOids, columns }: ReviewTableDesign,
): string[] {
  const repeats = (eventOid: string): boolean =>
    design.events.some(({ oid, repeating }) => oid === eventOid && repeating);
  const faults = columns.flatMap((column) => {
    const { eventOid, itemOid } = column;
    if (eventOid === undefined)
      return eventOids.map((oid) => itemFault(design, { eventOid: oid, formOid, itemOid }));
    return repeats(eventOid)
      ? `${eventOid} repeats, so a row cannot take an item from it.`
      : itemFault(design, { eventOid, formOid: column.formOid ?? formOid, itemOid });
  });
  if (eventOids.length > 1 && eventOids.some(repeats))
    faults.push('The primary form must lie in one repeating event, or in events that do not repeat.');
  if (!columns.some(({ eventOid }) => eventOid === undefined))
    faults.push('At least one column must come from the primary form.');
  return [...new Set(faults)].flatMap((fault) => (fault === undefined ? [] : `${name}: ${fault}`));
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
  throwIfProblems('columns', reviewTableFaults(design, table));
  design.reviewTables = existing ? tables.with(tables.indexOf(existing), table) : [...tables, table];
});

/** A table holds no data of its own, so it can go. */
export const removeReviewTable = designEdit<{ tableOid: string }>(
  'REVIEW_TABLE_CREATE',
  ({ design }, { tableOid }) => {
    if (!design.reviewTables?.some(({ oid }) => oid === tableOid))
      throw invalidInput('INVALID', 'tableOid', `The design has no review table "${tableOid}".`);
    design.reviewTables = design.reviewTables.filter(({ oid }) => oid !== tableOid);
  },
);
