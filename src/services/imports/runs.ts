// A run is a group of consecutive rows for one form, stored as one save. That is faster, and it keeps the form's
// version and audit trail from revealing the number of rows to a blinded reader.
import type { Design } from '../../domain/design/design.js';
import type { ImportRow } from '../../formats/imports/row.js';
import { isUnnumberedCommonEvent } from './targets.js';

export type RowRun = [ImportRow, ...ImportRow[]];

const MAX_ROWS_PER_RUN = 1000;

export const hasHistory = ({ history, event, form }: ImportRow): boolean =>
  [history, event?.history, form?.history].some(Boolean) ||
  (form?.items.some((item) => item.history) ?? false);

/** Returns a key that is equal for rows that can share a run, or undefined for a row that must be applied alone. */
function runKey(design: Design, row: ImportRow): string | undefined {
  const { event, form } = row;
  const definition = event && design.events.get(event.oid);
  if (!definition || !form || form.skipItems || hasHistory(row) || isUnnumberedCommonEvent(definition, event))
    return undefined;
  if (form.repeat === undefined && [...definition.forms.values()].some(({ repeating }) => repeating))
    return undefined;
  return JSON.stringify({ ...row, line: 0, form: { ...form, items: [] } });
}

export function groupIntoRuns(design: Design, rows: ImportRow[]): RowRun[] {
  const runs: RowRun[] = [];
  let current: { target: string; run: RowRun } | undefined;
  for (const row of rows) {
    // An unreadable row is only logged, so it does not end the current run.
    if (row.faults) {
      runs.push([row]);
      continue;
    }
    const target = runKey(design, row);
    if (current && current.target === target && current.run.length < MAX_ROWS_PER_RUN) current.run.push(row);
    else {
      const run: RowRun = [row];
      runs.push(run);
      current = target === undefined ? undefined : { target, run };
    }
  }
  return runs;
}
