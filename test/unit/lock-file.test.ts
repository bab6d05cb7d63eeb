import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { withLock } from '../../src/database/embedded/lock.js';

// Above any system's highest process id.
const DEAD = '999999999';

let folder, file;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'trialgate-lock-'));
  file = join(folder, 'lock');
  return () => rmSync(folder, { recursive: true });
});

test.each([DEAD, String(process.pid), ''])(
  'the abandoned lock "%s" is taken by one waiter at a time',
  async (holder) => {
    for (const path of [file, `${file}.takeover`]) writeFileSync(path, holder);
    const steps = [];
    const work = async () => {
      steps.push('in');
      await sleep(5);
      steps.push('out');
    };
    await Promise.all([1, 2, 3].map(() => withLock(file, work)));
    expect(steps.join()).toBe('in,out,in,out,in,out');
    expect(readdirSync(folder)).toEqual([]);
  },
);

test('a lock that another process has just taken over is waited for', async () => {
  // The lock is a FIFO, so reading the dead owner's PID blocks until the rival has replaced it with
  // its own lock.
  execFileSync('mkfifo', [file]);
  const rival = `exec 3>lock; rm lock; echo $$ >lock; printf ${DEAD} >&3; exec 3>&-; sleep 0.2; touch done; rm -f lock`;
  const ended = once(spawn('sh', ['-c', rival], { cwd: folder }), 'exit');
  const waited = await withLock(file, async () => existsSync(join(folder, 'done')));
  await ended;
  expect(waited).toBe(true);
});

test.each([
  ['EISDIR', () => mkdirSync(file)],
  ['ENOENT', () => symlinkSync('nowhere', file)],
])('a lock that cannot be read fails in the end, with its cause: %s', async (code, make) => {
  make();
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const locking = withLock(file, async () => undefined);
  vi.setSystemTime(Date.now() + 121_000);
  await expect(locking).rejects.toThrow(`Cannot read the lock ${file} (${code}`);
});
