// Replaces pino's buffered stream, which crashes the process when the disk is full and hangs at
// exit if the reader has stalled.
import { writeSync } from 'node:fs';
import { codeOf } from '../errors.js';

const BATCH_LENGTH = 8192;
const BATCH_MS = 200;
const MAX_PENDING_BYTES = 16 * 2 ** 20;
const EXIT_TIMEOUT_MS = 1000;
const RETRY_MS = 10;
const WARN = 40;
/** This symbol tells pino to set `lastLevel` before it writes each line. */
const WANTS_LEVEL = Symbol.for('pino.metadata');

/**
 * A pino destination that writes warnings and errors at once, and other lines in batches. If the
 * output fails, lines may be lost but nothing throws.
 */
export class LogStream {
  readonly [WANTS_LEVEL] = true;
  lastLevel = 0;
  private batch = '';
  private readonly pending: Buffer[] = [];
  private pendingBytes = 0;

  /** `output` returns the number of bytes that it wrote, and must not block. */
  constructor(private readonly output: (bytes: Buffer) => number) {}

  write(line: string): void {
    this.batch += line;
    if (this.lastLevel >= WARN || this.batch.length >= BATCH_LENGTH) this.flush();
  }

  /** Writes as much as it can. Returns true if bytes remain because the reader is slow. */
  flush(): boolean {
    if (this.batch !== '' && this.pendingBytes < MAX_PENDING_BYTES) {
      const bytes = Buffer.from(this.batch);
      this.pending.push(bytes);
      this.pendingBytes += bytes.length;
    }
    this.batch = '';
    try {
      for (let bytes; (bytes = this.pending[0]);) {
        const written = this.output(bytes);
        this.pendingBytes -= written;
        if (written < bytes.length) this.pending[0] = bytes.subarray(written);
        else this.pending.shift();
      }
      return false;
    } catch (error) {
      return codeOf(error) === 'EAGAIN';
    }
  }

  /**
   * Flushes synchronously until done or timed out. It is for process exit, when timers no longer
   * run.
   */
  finish(timeoutMs = EXIT_TIMEOUT_MS): void {
    const deadline = performance.now() + timeoutMs;
    while (this.flush() && performance.now() < deadline)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
  }
}

export function createStderrStream(): LogStream {
  // Node makes a pipe non-blocking when it first opens this stream.
  const { fd } = process.stderr;
  const stream = new LogStream((bytes) => writeSync(fd, bytes));
  setInterval(() => stream.flush(), BATCH_MS).unref();
  process.once('exit', () => {
    stream.finish();
  });
  return stream;
}
