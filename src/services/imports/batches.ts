import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import { invalidInput } from '../../errors.js';
import type { ImportRow } from '../../formats/imports/row.js';
import type { Action } from '../../permissions/actions.js';
import { formatCount } from '../../util/text.js';
import { lockEnvironment } from '../core/locks.js';
import { transact, type Transaction } from '../core/transaction.js';
import type { JobRun } from '../jobs/job.js';
import { importCasebook } from './casebook.js';
import type { ImportParameters } from './context.js';
import { ParticipantDirectory } from './directory.js';
import { clearLog, writeLog, type LogEntry } from './log.js';
import type { Spool } from './spool.js';
import { advanceImport } from './store.js';

/** The share of a job's progress that reading the file accounts for. */
export const READ_PROGRESS_SHARE = 0.1;

// These limits keep a batch's locks to a few tenths of a second. Each value weighs 1, and each row 20 more.
const BATCH_WEIGHT = 6000;
const ROW_WEIGHT = 20;
const BATCH_PARTICIPANTS = 20;

/** The rows of consecutive participants. `first` is the index of the first of them in the file. */
interface Batch {
  first: number;
  casebooks: ImportRow[][];
}

/** Thrown to roll a transaction back. It carries the log entries that the transaction produced. */
class RollbackError extends Error {
  constructor(readonly entries: LogEntry[][] = []) {
    super();
  }
}

async function catchRollback(work: Promise<unknown>): Promise<RollbackError | undefined> {
  try {
    await work;
    return undefined;
  } catch (error) {
    if (error instanceof RollbackError) return error;
    throw error;
  }
}

const countFailedRows = (entries: LogEntry[]): number =>
  new Set(entries.filter(({ outcome }) => outcome === 'FAILED').map(({ line }) => line)).size;

/**
 * Applies a file's rows in batches. `imports.done` counts the participants whose rows are applied, and is committed
 * with those rows. So an interrupted job resumes where it stopped, and if two workers have the same job, only one of
 * them can import a given participant.
 */
export class ImportRun {
  private readonly directory: ParticipantDirectory;
  private readonly labels: string[];
  private plannedAt = 0;

  constructor(
    private readonly job: JobRun,
    private readonly parameters: ImportParameters,
    private readonly actions: Action[],
    private readonly spool: Spool<ImportRow>,
  ) {
    this.directory = new ParticipantDirectory(parameters.environmentId);
    this.labels = spool.groupKeys;
  }

  /** Commits each batch separately. A dry run uses this in either mode, so it holds locks for one batch at most. */
  async runRowByRow(): Promise<void> {
    const { job } = this;
    const { importId, options } = this.parameters;
    const { done } = await queryOne<{ done: number }>(
      job.runtime.db,
      sql`SELECT done FROM imports WHERE id = ${importId}`,
    );
    for await (const batch of this.batches(done)) {
      const { first } = batch;
      const end = first + batch.casebooks.length;
      const commit = (work: (tx: Transaction) => Promise<LogEntry[][]>): Promise<void> =>
        transact(job, async (tx) => {
          if (await this.advance(tx, first, end)) await writeLog(tx, importId, first, await work(tx));
        });
      const apply = async (tx: Transaction): Promise<LogEntry[][]> => {
        await this.lockImports(tx);
        return this.apply(tx, batch);
      };
      if (options.dryRun) {
        const rollback = await catchRollback(
          transact(job, async (tx) => Promise.reject(new RollbackError(await apply(tx)))),
        );
        await commit(() => Promise.resolve(rollback?.entries ?? []));
      } else await commit(apply);
    }
  }

  async runAllOrNothing(): Promise<void> {
    const { db } = this.job.runtime;
    const { importId } = this.parameters;
    let failed = 0;
    const work = async (tx: Transaction): Promise<void> => {
      if (!(await this.advance(tx, 0, this.labels.length))) return;
      // The log is written outside the transaction, so that it survives a rollback.
      await clearLog(db, importId);
      await this.lockImports(tx);
      // The transaction holds its locks until the end, so it takes them all now, in order, to avoid deadlocks.
      await this.directory.lock(tx, this.labels);
      for await (const batch of this.batches(0)) {
        const entries = await this.apply(tx, batch);
        failed += countFailedRows(entries.flat());
        await writeLog(db, importId, batch.first, entries);
      }
      if (failed > 0) throw new RollbackError();
    };
    // Until `done` is committed, `ImportLoaders` reports inserted and updated rows as skipped.
    if (await catchRollback(transact(this.job, work)))
      throw invalidInput(
        'INVALID',
        null,
        `${formatCount(failed, 'row')} failed, so nothing was imported. The import's log says why.`,
      );
  }

  private async *batches(from: number): AsyncGenerator<Batch> {
    let batch: Batch = { first: from, casebooks: [] };
    let weight = 0;
    for await (const rows of this.spool.groups(from)) {
      const end = batch.first + batch.casebooks.push(rows);
      for (const { form } of rows) weight += ROW_WEIGHT + (form?.items.length ?? 0);
      const full = weight >= BATCH_WEIGHT || batch.casebooks.length >= BATCH_PARTICIPANTS;
      if (!full && end < this.labels.length) continue;
      await this.job.progress(
        READ_PROGRESS_SHARE + ((1 - READ_PROGRESS_SHARE) * batch.first) / this.labels.length,
        1,
      );
      yield batch;
      batch = { first: end, casebooks: [] };
      weight = 0;
    }
  }

  /** Advances `imports.done`. Returns false if another worker has already advanced it. */
  private advance(tx: Transaction, from: number, to: number): Promise<boolean> {
    return advanceImport(tx, this.parameters.importId, from, to);
  }

  /** Serializes the imports into one environment, since two that enrol at the same sites could deadlock. */
  private async lockImports(tx: Transaction): Promise<void> {
    const { environmentId } = this.parameters;
    await tx.query(sql`SELECT pg_advisory_xact_lock(hashtextextended(${`import ${environmentId}`}, 0))`);
    await lockEnvironment(tx, environmentId);
  }

  private async apply(tx: Transaction, { first, casebooks }: Batch): Promise<LogEntry[][]> {
    // Cached plans made for small tables use sequential scans, and ANALYZE cannot see uncommitted rows. So the plans
    // are discarded whenever the number of imported participants has doubled.
    if (first > 2 * this.plannedAt) {
      await tx.query(sql`DISCARD PLANS`);
      this.plannedAt = first;
    }
    const labels = this.labels.slice(first, first + casebooks.length);
    const ids = await this.directory.lock(tx, labels);
    await tx.reloadCaller();
    const environment = await tx.loaders.requireById('Environment', this.parameters.environmentId);
    const participants = await Promise.all(
      labels.map(async (label) => {
        const id = ids.get(label);
        return id === undefined ? null : tx.loaders.participants.byId(id);
      }),
    );
    const context = { ...this.parameters, tx, environment, actions: this.actions };
    const entries: LogEntry[][] = [];
    for (const [index, rows] of casebooks.entries())
      entries.push(await importCasebook(context, participants[index] ?? null, rows));
    await tx.flush();
    return entries;
  }
}
