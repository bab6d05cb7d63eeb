import type { Design } from '../../domain/design/design.js';
import type { ImportOutcome } from '../../entities/enums.js';
import type { ImportProblem, ImportRow } from '../../formats/imports/row.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { RowClaims } from './claims.js';
import type { ImportContext } from './context.js';
import type { LogEntry } from './log.js';
import { findOrEnrolParticipant } from './participants.js';
import { toRowProblems } from './row-problems.js';
import { applyRows } from './rows.js';
import { hasHistory, groupIntoRuns, type RowRun } from './runs.js';

const SKIP_CODES: ImportProblem['code'][] = ['skipCriteriaMatched', 'removedInSource'];

/** Thrown to roll back rows that were applied only to find out which of them fail. */
class TrialRollbackError extends Error {}

/** Imports one participant's rows. Each row is applied completely or not at all. */
class CasebookImport {
  entries: LogEntry[] = [];
  changed = false;

  constructor(
    private readonly context: ImportContext,
    private readonly design: Design,
    public participantId: string | undefined,
  ) {}

  /** Tries all the runs under one savepoint first, because most casebooks have no invalid row. */
  async applyAll(runs: RowRun[]): Promise<void> {
    const needsOwnSavepoints = runs.length === 1 || runs.some(([first]) => first.faults ?? hasHistory(first));
    if (!needsOwnSavepoints && (await this.applyTogether(runs))) return;
    for (const run of runs) await this.applyAlone(run);
  }

  private async applyTogether(runs: RowRun[]): Promise<boolean> {
    const { tx, claims } = this.context;
    const { participantId } = this;
    try {
      await tx.withSavepoint(async () => {
        for (const run of runs) await this.apply(run);
      });
      return true;
    } catch (error) {
      // Rethrows the error unless a row caused it.
      toRowProblems(error);
      claims.finishRow(false);
      this.participantId = participantId;
      this.changed = false;
      this.entries = [];
      return false;
    }
  }

  private async applyAlone(run: RowRun): Promise<void> {
    const [first] = run;
    if (hasHistory(first)) await this.context.tx.flush();
    const problems = await this.tryApply(run);
    if (!problems) return;
    if (run.length === 1) this.logProblems(first, problems);
    else await this.applyValidRows(run);
  }

  /** Applies the valid rows of a failed run, still as one save, and logs the others. */
  private async applyValidRows(run: RowRun): Promise<void> {
    const failures = await this.findFailures(run);
    const [first, ...others] = run.filter((row) => !failures.has(row));
    // Rows that pass one by one can still fail a strict check together.
    if (first && (await this.tryApply([first, ...others])))
      for (const row of [first, ...others]) await this.applyAlone([row]);
    for (const [row, problems] of failures) this.logProblems(row, problems);
  }

  /** Finds the rows that fail, by applying them one at a time and then rolling everything back. */
  private async findFailures(run: RowRun): Promise<Map<ImportRow, ImportProblem[]>> {
    const { tx, claims } = this.context;
    const trial = new CasebookImport(
      { ...this.context, claims: claims.copy() },
      this.design,
      this.participantId,
    );
    const failures = new Map<ImportRow, ImportProblem[]>();
    try {
      await tx.withSavepoint(async () => {
        for (const row of run) {
          const problems = await trial.tryApply([row]);
          if (problems) failures.set(row, problems);
        }
        throw new TrialRollbackError();
      });
    } catch (error) {
      if (!(error instanceof TrialRollbackError)) throw error;
    }
    return failures;
  }

  /** Applies a run under a savepoint. If it fails, changes nothing and returns the problems. */
  private async tryApply(run: RowRun): Promise<ImportProblem[] | undefined> {
    const { tx, claims } = this.context;
    if (run[0].faults) return run[0].faults;
    try {
      await tx.withSavepoint(() => this.apply(run));
      claims.finishRow(true);
      return undefined;
    } catch (error) {
      claims.finishRow(false);
      return toRowProblems(error);
    }
  }

  private async apply(run: RowRun): Promise<void> {
    const { tx } = this.context;
    const before = tx.pendingEntryCount;
    const participant = await findOrEnrolParticipant(this.context, this.participantId, run[0]);
    const { event, effects } = await applyRows(this.context, participant, run);
    const entries = tx.entriesSince(before);
    const changed = entries.some(({ type }) => type !== 'RESTRICTED_SAVE');
    const enrolled = this.participantId === undefined;
    this.changed ||= entries.length > 0;
    this.participantId = participant.id;
    // A change other than to a value, such as a new status, is attributed to the first row.
    const fallbackOutcome =
      changed && !effects.some(Boolean) ? (enrolled ? 'INSERTED' : 'UPDATED') : 'NO_CHANGE';
    for (const [index, row] of run.entries())
      this.log(row, effects[index] ?? (index === 0 ? fallbackOutcome : 'NO_CHANGE'), {
        eventRepeat: event?.repeat,
      });
  }

  private logProblems(row: ImportRow, problems: ImportProblem[]): void {
    for (const problem of problems)
      this.log(row, SKIP_CODES.includes(problem.code) ? 'SKIPPED' : 'FAILED', problem);
  }

  /** Adds a log entry. The event OID may be any text from a cell, so it is logged only if the design has it. */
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

/** Imports all the rows that name one participant. `participant` is null if no existing participant matched. */
export async function importCasebook(
  batchContext: Omit<ImportContext, 'claims'> & { importId: string },
  participant: ParticipantRecord | null,
  rows: ImportRow[],
): Promise<LogEntry[]> {
  const { tx, environment, importId } = batchContext;
  const design = await tx.loaders.environments.design(environment);
  const casebook = new CasebookImport({ ...batchContext, claims: new RowClaims() }, design, participant?.id);
  await casebook.applyAll(groupIntoRuns(design, rows));
  const { participantId, changed, entries } = casebook;
  if (changed)
    tx.audit({ type: 'DATA_IMPORTED', environmentId: environment.id, participantId, subjectId: importId });
  return entries;
}
