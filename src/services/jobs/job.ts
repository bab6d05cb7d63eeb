import type { LogLevel } from '../../entities/enums.js';
import type { Matrix } from '../../permissions/matrix.js';
import type { User } from '../../permissions/principal.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';

/** The operator's settings for the jobs on this node. */
export interface JobSettings {
  /** Fonts for the characters that the bundled ones lack. */
  readonly pdfFonts: readonly Buffer[];
}

/** One attempt at a job. It acts with the requester's current permissions. */
export interface JobRun extends Caller {
  readonly principal: User;
  readonly settings: JobSettings;
  /** Reports progress. Call it between steps: it yields to the event loop, and throws if this attempt must stop. */
  progress(done: number, total: number): Promise<void>;
  /**
   * Adds an entry to the job's log. `code` must be stable, because programs use it. The requester can always read the
   * log, so `message` must not quote clinical values.
   */
  log(level: LogLevel, code: string, message: string): Promise<void>;
}

/** A job's last step. It runs in the transaction that marks the job as done, so it takes effect exactly once. */
export type JobFinalizer = (tx: Transaction) => Promise<{ fileId?: string }>;

/** A kind of background work. List it in `registry/job-kinds.ts`, and start it with `enqueue`. */
export interface JobKind<Parameters> {
  /** The name that is stored with each job and shown in the API. */
  readonly name: string;
  readonly description: string;
  /** Validates the parameters when the job is requested, and throws if the job could only fail. */
  check?(tx: Transaction, parameters: Parameters): unknown;
  /**
   * Does the work. It may be interrupted and run again, so permanent changes belong in the `JobFinalizer` that it
   * returns. The parameters have been serialized as JSON. The message of an `ApiError` or `InvalidInputError` becomes
   * the job's failure, and must not quote clinical values.
   */
  run(job: JobRun, parameters: Parameters): Promise<JobFinalizer>;
}

/** Returns a copy of the job run that uses a matrix derived from the current one. */
export const withDerivedPermissions = (job: JobRun, derive: (matrix: Matrix) => Matrix): JobRun => ({
  ...job,
  runtime: { ...job.runtime, matrix: derive(job.runtime.matrix) },
});
