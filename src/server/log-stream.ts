// pino's own buffered stream ends the process at a full disk, and at exit waits for ever for a reader that has stalled.
import { writeSync } from 'node:fs';
import { codeOf } from '../errors.js';

const BATCH_LENGTH = 8192;
const BATCH_MS = 200;
const MAX_WAITING_BYTES = 16 * 2 ** 20;
const [PATIENCE_MS, RETRY_MS] = [1000, 10];
const WARN = 40;
/** Has pino set `lastLevel` before each line. */
const WANTS_LEVEL = Symbol.for('pino.metadata');

/** Takes pino's lines, and writes those below a warning in batches. An output that fails loses lines, and nothing else. */
export class LogStream {
  readonly [WANTS_LEVEL] = true;
  lastLevel = 0;
  private batch = '';
  private readonly waiting: Buffer[] = [];
  private waitingBytes = 0;

  /** `output` gives the number of bytes that it took, and must not block. */
  constructor(private readonly output: (bytes: Buffer) => number) {}

  write(line: string): void {
    this.batch += line;
    if (this.lastLevel >= WARN || this.batch.length >= BATCH_LENGTH) this.flush();
  }

  /** True if a reader has yet to take the rest. */
  flush(): boolean {
    if (this.batch !== '' && this.waitingBytes < MAX_WAITING_BYTES) {
      const bytes = Buffer.from(this.batch);
      this.waiting.push(bytes);
      this.waitingBytes += bytes.length;
    }
    this.batch = '';
    try {
      for (let bytes; (bytes = this.waiting[0]);) {
        const written = this.output(bytes);
        this.waitingBytes -= written;
        if (written < bytes.length) this.waiting[0] = bytes.subarray(written);
        else this.waiting.shift();
      }
      return false;
    } catch (error) {
      return codeOf(error) === 'EAGAIN';
    }
  }

  /** At exit, when timers no longer run. */
  finish(patienceMs = PATIENCE_MS): void {
    const deadline = performance.now() + patienceMs;
    while (this.flush() && performance.now() < deadline)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
  }
}

export function standardError(): LogStream {
  // Node makes a pipe non-blocking when it first opens this stream.
  const { fd } = process.stderr;
  const stream = new LogStream((bytes) => writeSync(fd, bytes));
  setInterval(() => stream.flush(), BATCH_MS).unref();
  process.once('exit', () => {
    stream.finish();
  });
  return stream;
}
