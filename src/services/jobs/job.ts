import type { LogLevel } from '../../entities/enums.js';
import type { Matrix } from '../../permissions/matrix.js';
import type { User } from '../../permissions/principal.js';
import type { Caller } from '../core/runtime.js';
import type { Transaction } from '../core/transaction.js';

/** What a node's operator has set for its jobs. */
export interface JobSettings {
  /** Fonts for the characters that the bundled ones lack. */
  readonly pdfFonts: readonly Buffer[];
}

/** One attempt at a job, on behalf of its requester as they are now. */
export interface JobRun extends Caller {
  readonly principal: User;
  readonly settings: JobSettings;
  /** Call it between steps. It lets requests through, and throws once this attempt has to stop. */
  progress(done: number, total: number): Promise<void>;
  /** `code` is stable, for programs. The requester can always read the log, so it quotes no clinical value. */
  log(level: LogLevel, code: string, message: string): Promise<void>;
}

/** Runs in the transaction that marks the job as done, and so takes effect exactly once. */
export type Conclusion = (tx: Transaction) => Promise<{ fileId?: string }>;

/** A kind of background work. List it in `kinds.ts`, and start it with `enqueue`. */
export interface JobKind<Parameters> {
  /** Stored, and shown in the API. */
  readonly name: string;
  readonly description: string;
  /** Throws at the request, for parameters that could only make the job fail. */
  check?(tx: Transaction, parameters: Parameters): unknown;
  /**
   * May be cut short and run again, so it leaves lasting changes to its conclusion. The parameters have been through
   * JSON. The message of an `ApiError` or `InvalidInput` becomes the job's failure, and must quote no clinical value.
   */
  run(job: JobRun, parameters: Parameters): Promise<Conclusion>;
}

/** The same run, reading under a matrix that is derived from the one in force. */
export const underMatrix = (job: JobRun, derive: (matrix: Matrix) => Matrix): JobRun => ({
  ...job,
  runtime: { ...job.runtime, matrix: derive(job.runtime.matrix) },
});
