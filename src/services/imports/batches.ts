import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import { invalidInput } from '../../errors.js';
import type { ImportRow } from '../../formats/imports/row.js';
import type { Action } from '../../permissions/actions.js';
import { quantity } from '../../util/text.js';
import { lockEnvironment } from '../core/locks.js';
import { transact, type Transaction } from '../core/transaction.js';
import type { JobRun } from '../jobs/job.js';
import { importCasebook } from './casebook.js';
import { Directory } from './directory.js';
import type { ImportParameters } from './importing.js';
import { clearLog, writeLog, type LogEntry } from './log.js';
import type { Spool } from './spool.js';
import { advanceImport } from './store.js';

/** How much of a job's progress is the reading of its file. */
export const READING = 0.1;

// A batch holds its participants' locks for a few tenths of a second. A row weighs as much as 20 values.
const [BATCH_WEIGHT, ROW_WEIGHT, BATCH_PARTICIPANTS] = [6000, 20, 20];

/** The rows of some participants, from the one at `first` in the file on. */
interface Batch {
  first: number;
  casebooks: ImportRow[][];
}

/** Rolls a transaction back, and carries out what it found. */
class Undo extends Error {
  constructor(readonly entries: LogEntry[][] = []) {
    super();
  }
}

async function undoable(work: Promise<unknown>): Promise<Undo | undefined> {
  try {
    await work;
    return undefined;
  } catch (error) {
    if (error instanceof Undo) return error;
    throw error;
  }
}

const failedRows = (entries: LogEntry[]): number =>
  new Set(entries.filter(({ outcome }) => outcome === 'FAILED').map(({ line }) => line)).size;

/**
 * `imports.done` counts the participants whose rows are in, and is committed with them. So a job that is cut short
 * goes on where it was, and of two workers that have the same job only one can import a participant.
 */
export class ImportRun {
  private readonly directory: Directory;
  private readonly labels: string[];
  private plannedAt = 0;

  constructor(
    private readonly job: JobRun,
    private readonly parameters: ImportParameters,
    private readonly actions: Action[],
    private readonly spool: Spool<ImportRow>,
  ) {
    this.directory = new Directory(parameters.environmentId);
    this.labels = spool.groupKeys;
  }

  /** A dry run goes this way in either mode, so that it holds no lock for longer than a batch. */
  async rowByRow(): Promise<void> {
    const { job } = this;
    const { importId, options } = this.parameters;
    const { done } = await queryOne<{ done: number }>(
      job.runtime.db,
      sql`SELECT done FROM imports WHERE id = ${importId}`,
    );
    for await (const batch of this.batches(done)) {
      const [first, end] = [batch.first, batch.first + batch.casebooks.length];
      const commit = (work: (tx: Transaction) => Promise<LogEntry[][]>): Promise<void> =>
        transact(job, async (tx) => {
          if (await this.advance(tx, first, end)) await writeLog(tx, importId, first, await work(tx));
        });
      const apply = async (tx: Transaction): Promise<LogEntry[][]> => {
        await this.takeTurn(tx);
        return this.apply(tx, batch);
      };
      if (options.dryRun) {
        const undone = await undoable(transact(job, async (tx) => Promise.reject(new Undo(await apply(tx)))));
        await commit(() => Promise.resolve(undone?.entries ?? []));
      } else await commit(apply);
    }
  }

  async allOrNothing(): Promise<void> {
    const { db } = this.job.runtime;
    const { importId } = this.parameters;
    let failed = 0;
    const work = async (tx: Transaction): Promise<void> => {
      if (!(await this.advance(tx, 0, this.labels.length))) return;
      // The log goes through the pool, to outlast a rollback.
      await clearLog(db, importId);
      await this.takeTurn(tx);
      // It will keep every lock, so it takes them all at once and in order.
      await this.directory.lock(tx, this.labels);
      for await (const batch of this.batches(0)) {
        const entries = await this.apply(tx, batch);
        failed += failedRows(entries.flat());
        await writeLog(db, importId, batch.first, entries);
      }
      if (failed > 0) throw new Undo();
    };
    // Until `done` is committed, the log reads as undone: see `ImportLoaders`.
    if (await undoable(transact(this.job, work)))
      throw invalidInput(
        'INVALID',
        null,
        `${quantity(failed, 'row')} failed, so nothing was imported. The import's log says why.`,
      );
  }

  private async *batches(from: number): AsyncGenerator<Batch> {
    let [batch, weight]: [Batch, number] = [{ first: from, casebooks: [] }, 0];
    for await (const rows of this.spool.groups(from)) {
      const end = batch.first + batch.casebooks.push(rows);
      for (const { form } of rows) weight += ROW_WEIGHT + (form?.items.length ?? 0);
      const full = weight >= BATCH_WEIGHT || batch.casebooks.length >= BATCH_PARTICIPANTS;
      if (!full && end < this.labels.length) continue;
      await this.job.progress(READING + ((1 - READING) * batch.first) / this.labels.length, 1);
      yield batch;
      [batch, weight] = [{ first: end, casebooks: [] }, 0];
    }
  }

  /** False if another worker has got further. */
  private advance(tx: Transaction, from: number, to: number): Promise<boolean> {
    return advanceImport(tx, this.parameters.importId, from, to);
  }

  /** Imports into one environment take turns, since two that enrol at the same sites could deadlock. */
  private async takeTurn(tx: Transaction): Promise<void> {
    const { environmentId } = this.parameters;
    await tx.query(sql`SELECT pg_advisory_xact_lock(hashtextextended(${`import ${environmentId}`}, 0))`);
    await lockEnvironment(tx, environmentId);
  }

  private async apply(tx: Transaction, { first, casebooks }: Batch): Promise<LogEntry[][]> {
    // Plans that were made for small tables scan them, and no ANALYZE sees rows that are not committed.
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
    const setting = { ...this.parameters, tx, environment, actions: this.actions };
    const entries: LogEntry[][] = [];
    for (const [index, rows] of casebooks.entries())
      entries.push(await importCasebook(setting, participants[index] ?? null, rows));
    await tx.flush();
    return entries;
  }
}
