// Consecutive rows for one form make one run, which is stored as one save. That is faster, and the form's version and
// audit trail then do not tell a blinded reader how many rows there were.
import type { Design } from '../../domain/design/design.js';
import type { ImportRow } from '../../formats/imports/row.js';
import { isUnnumbered } from './targets.js';

export type Run = [ImportRow, ...ImportRow[]];

const MAX_RUN = 1000;

export const hasHistory = ({ history, event, form }: ImportRow): boolean =>
  [history, event?.history, form?.history].some(Boolean) ||
  (form?.items.some((item) => item.history) ?? false);

/** Alike for rows that go into one form in the same way, and undefined for a row that must go alone. */
function targetOf(design: Design, row: ImportRow): string | undefined {
  const { event, form } = row;
  const definition = event && design.events.get(event.oid);
  if (!definition || !form || form.skipItems || hasHistory(row) || isUnnumbered(definition, event))
    return undefined;
  if (form.repeat === undefined && [...definition.forms.values()].some(({ repeating }) => repeating))
    return undefined;
  return JSON.stringify({ ...row, line: 0, form: { ...form, items: [] } });
}

export function runsOf(design: Design, rows: ImportRow[]): Run[] {
  const runs: Run[] = [];
  let open: { target: string; run: Run } | undefined;
  for (const row of rows) {
    // A row that could not be read is only logged, so the run goes on after it.
    if (row.faults) {
      runs.push([row]);
      continue;
    }
    const target = targetOf(design, row);
    if (open && open.target === target && open.run.length < MAX_RUN) open.run.push(row);
    else {
      const run: Run = [row];
      runs.push(run);
      open = target === undefined ? undefined : { target, run };
    }
  }
  return runs;
}
