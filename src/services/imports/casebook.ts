import type { Design } from '../../domain/design/design.js';
import type { ImportOutcome } from '../../entities/enums.js';
import type { Fault, ImportRow } from '../../formats/imports/row.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { Claims } from './claims.js';
import { faultsOf } from './faults.js';
import type { Importing } from './importing.js';
import type { LogEntry } from './log.js';
import { participantFor } from './participants.js';
import { applyRows } from './rows.js';
import { hasHistory, runsOf, type Run } from './runs.js';

const SKIPS: Fault['code'][] = ['skipCriteriaMatched', 'removedInSource'];

/** Rolls back rows that were applied only to find out which of them fail. */
class TrialEnded extends Error {}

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
      await tx.withSavepoint(async () => {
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
    const [first] = run;
    if (hasHistory(first)) await this.importing.tx.flush();
    const faults = await this.attempt(run);
    if (!faults) return;
    if (run.length === 1) this.logFaults(first, faults);
    else await this.applySoundRows(run);
  }

  /** The rows of a failed run that are not at fault still make one save. */
  private async applySoundRows(run: Run): Promise<void> {
    const failures = await this.findFailures(run);
    const [first, ...others] = run.filter((row) => !failures.has(row));
    // Rows that pass one by one can still fail a strict check together.
    if (first && (await this.attempt([first, ...others])))
      for (const row of [first, ...others]) await this.applyAlone([row]);
    for (const [row, faults] of failures) this.logFaults(row, faults);
  }

  /** Applies the rows one by one, and undoes them all. */
  private async findFailures(run: Run): Promise<Map<ImportRow, Fault[]>> {
    const { tx, claims } = this.importing;
    const trial = new CasebookImport(
      { ...this.importing, claims: claims.copy() },
      this.design,
      this.participantId,
    );
    const failures = new Map<ImportRow, Fault[]>();
    try {
      await tx.withSavepoint(async () => {
        for (const row of run) {
          const faults = await trial.attempt([row]);
          if (faults) failures.set(row, faults);
        }
        throw new TrialEnded();
      });
    } catch (error) {
      if (!(error instanceof TrialEnded)) throw error;
    }
    return failures;
  }

  /** Applies a run, or changes nothing and gives its faults. */
  private async attempt(run: Run): Promise<Fault[] | undefined> {
    const { tx, claims } = this.importing;
    if (run[0].faults) return run[0].faults;
    try {
      await tx.withSavepoint(() => this.apply(run));
      claims.settle(true);
      return undefined;
    } catch (error) {
      claims.settle(false);
      return faultsOf(error);
    }
  }

  private async apply(run: Run): Promise<void> {
    const { tx } = this.importing;
    const before = tx.pendingEntryCount;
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

  private logFaults(row: ImportRow, faults: Fault[]): void {
    for (const fault of faults) this.log(row, SKIPS.includes(fault.code) ? 'SKIPPED' : 'FAILED', fault);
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
