import type { DesignedTable, ItemAddress } from '../../domain/design/model.js';
import { itemsIn, type WorkingDesign } from '../../domain/design/working.js';
import { invalidInput } from '../../errors.js';
import { MAX_NAME_LENGTH, optionalText } from '../core/input.js';
import { designEdit } from './edit.js';
import { throwIfProblems } from './parts.js';

const MAX_COLUMNS = 20;

/** Returns a problem if the design lacks the column's event, form or item. */
export function columnProblem(
  design: WorkingDesign,
  { eventOid, formOid, itemOid }: ItemAddress,
): string | undefined {
  const placed = design.events
    .find(({ oid }) => oid === eventOid)
    ?.forms.some((placement) => placement.formOid === formOid);
  const items = design.forms.find(({ oid }) => oid === formOid)?.versions.flatMap(itemsIn);
  if (placed && items?.some(({ oid }) => oid === itemOid)) return undefined;
  return `A table has a column for ${eventOid} / ${formOid} / ${itemOid}, which the design lacks.`;
}

export const setTableColumns = designEdit<{
  table: DesignedTable;
  columns: (ItemAddress & { heading?: string | null })[];
}>('DESIGN_TABLES', ({ design }, { table, columns }) => {
  if (columns.length > MAX_COLUMNS)
    throw invalidInput('INVALID', 'columns', `A table takes at most ${MAX_COLUMNS} columns.`);
  throwIfProblems(
    'columns',
    columns.flatMap((column) => columnProblem(design, column) ?? []),
  );
  const stored = columns.map((column) => ({
    ...column,
    heading: optionalText('columns', column.heading, MAX_NAME_LENGTH) ?? undefined,
  }));
  design.tables = { ...design.tables, [table]: stored };
});
