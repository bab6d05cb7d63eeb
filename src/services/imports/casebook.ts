import type { ImportOutcome } from '../../entities/vocabulary.js';
import type { Design } from '../../formats/design/design.js';
import { RowFault, type Fault, type ImportRow } from '../../formats/imports/row.js';
import type { ParticipantRecord } from '../../loaders/participants.js';
import { Claims } from './claims.js';
import { faultsOf } from './faults.js';
import type { Importing } from './importing.js';
import type { LogEntry } from './log.js';
import { participantFor } from './participants.js';
import { applyRows } from './rows.js';
import { isUnnumbered } from './targets.js';

type Run = [ImportRow, ...ImportRow[]];

const MAX_RUN = 1000;
const SKIPS: Fault['code'][] = ['skipCriteriaMatched', 'removedInSource'];

const hasHistory = ({ history, event, form }: ImportRow): boolean =>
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

function runsOf(design: Design, rows: ImportRow[]): Run[] {
  const runs: Run[] = [];
  let last: string | undefined;
  for (const row of rows) {
    const [target, run] = [targetOf(design, row), runs.at(-1)];
    if (run && target !== undefined && target === last && run.length < MAX_RUN) run.push(row);
    else runs.push([row]);
    last = target;
  }
  return runs;
}

/** One participant's rows, each imported whole or not at all. */
class CasebookImport {
  entries: LogEntry[] = [];
  changed = false;

  constructor(
    private readonly importing: Importing,
    private readonly design: Design,
    public participantId: string | undefined,
  ) {}

  /** Most casebooks have no faulty row, and then one savepoint serves all their rows. */
  async applyAll(runs: Run[]): Promise<void> {
    const careful = runs.length === 1 || runs.some(([first]) => first.faults ?? hasHistory(first));
    if (!careful && (await this.applyTogether(runs))) return;
    for (const run of runs) await this.applyAlone(run);
  }

  private async applyTogether(runs: Run[]): Promise<boolean> {
    const { tx, claims } = this.importing;
    const { participantId } = this;
    try {
      await tx.attempt(async () => {
        for (const run of runs) await this.apply(run);
      });
      return true;
    } catch (error) {
      // This throws again unless a row is at fault.
      faultsOf(error);
      claims.settle(false);
      [this.participantId, this.changed, this.entries] = [participantId, false, []];
      return false;
    }
  }

  private async applyAlone(run: Run): Promise<void> {
    const { tx, claims } = this.importing;
    const [first] = run;
    if (hasHistory(first)) await tx.flush();
    try {
      if (first.faults) throw new RowFault(first.faults);
      await tx.attempt(() => this.apply(run));
      claims.settle(true);
    } catch (error) {
      claims.settle(false);
      const faults = faultsOf(error);
      if (run.length > 1) for (const row of run) await this.applyAlone([row]);
      else
        for (const fault of faults) this.log(first, SKIPS.includes(fault.code) ? 'SKIPPED' : 'FAILED', fault);
    }
  }

  private async apply(run: Run): Promise<void> {
    const { tx } = this.importing;
    const before = tx.pendingEntries;
    const participant = await participantFor(this.importing, this.participantId, run[0]);
    const { event, effects } = await applyRows(this.importing, participant, run);
    const entries = tx.entriesSince(before);
    const changed = entries.some(({ type }) => type !== 'RESTRICTED_SAVE');
    const enrolled = this.participantId === undefined;
    this.changed ||= entries.length > 0;
    this.participantId = participant.id;
    // A change to no value, such as a new status, is put down to the first row.
    const otherwise = changed && !effects.some(Boolean) ? (enrolled ? 'INSERTED' : 'UPDATED') : 'NO_CHANGE';
    for (const [index, row] of run.entries())
      this.log(row, effects[index] ?? (index === 0 ? otherwise : 'NO_CHANGE'), {
        eventRepeat: event?.repeat,
      });
  }

  /** An event's OID can come from a cell, so only one that the design has is logged. */
  private log({ line, event, form }: ImportRow, outcome: ImportOutcome, details: Partial<LogEntry>): void {
    const eventOid = event && this.design.events.has(event.oid) ? event.oid : undefined;
    const { participantId } = this;
    this.entries.push({
      line,
      participantId,
      eventOid,
      eventRepeat: event?.repeat,
      formOid: form?.oid,
      outcome,
      ...details,
    });
  }
}

/** Imports all the rows that name one participant, who is given if they were found. */
export async function importCasebook(
  setting: Omit<Importing, 'claims'> & { importId: string },
  participant: ParticipantRecord | null,
  rows: ImportRow[],
): Promise<LogEntry[]> {
  const { tx, environment, importId } = setting;
  const design = await tx.loaders.environments.design(environment);
  const casebook = new CasebookImport({ ...setting, claims: new Claims() }, design, participant?.id);
  await casebook.applyAll(runsOf(design, rows));
  const { participantId, changed, entries } = casebook;
  if (changed)
    tx.audit({ type: 'DATA_IMPORTED', environmentId: environment.id, participantId, subjectId: importId });
  return entries;
}
