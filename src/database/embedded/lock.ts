import { readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { OperatorError, messageOf } from '../../errors.js';
import { createPrivateFile } from '../private-file.js';
import { isRunning } from './processes.js';

const LOCK_TIMEOUT_MS = 120_000;

const heldByThisProcess = new Set<string>();

/** Reading fails if the lock was just released, or belongs to another OS account. */
function readLock(file: string): { ownerPid?: string; error?: unknown } {
  try {
    return { ownerPid: readFileSync(file, 'utf8').trim() };
  } catch (error) {
    return { error };
  }
}

// In a container, a restarted process often has the id of the one that died.
const isAlive = (file: string, ownerPid: string): boolean =>
  Number(ownerPid) === process.pid ? heldByThisProcess.has(file) : isRunning(Number(ownerPid));

/**
 * Removes a dead process's lock. It checks again under a second lock, or one waiter could remove
 * the lock that another has just taken.
 */
const removeAbandoned = (file: string, ownerPid: string): Promise<void> =>
  withLock(`${file}.takeover`, () => {
    if (!isAlive(file, ownerPid) && readLock(file).ownerPid === ownerPid) rmSync(file, { force: true });
    return Promise.resolve();
  });

/**
 * Runs `work` while holding a lock file, so that one process runs it at a time. A dead process's
 * lock is taken over.
 */
export async function withLock<T>(file: string, work: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + LOCK_TIMEOUT_MS;
  while (!createPrivateFile(file, String(process.pid))) {
    const { ownerPid, error } = readLock(file);
    if (ownerPid !== undefined && !isAlive(file, ownerPid)) await removeAbandoned(file, ownerPid);
    else if (Date.now() < deadline) await sleep(50);
    else
      throw new OperatorError(
        ownerPid === undefined
          ? `Cannot read the lock ${file} (${messageOf(error)}). Remove it if Trialgate is not running.`
          : `Process ${ownerPid} holds ${file}. Remove the file if that process is not Trialgate.`,
      );
  }
  heldByThisProcess.add(file);
  try {
    return await work();
  } finally {
    heldByThisProcess.delete(file);
    rmSync(file, { force: true });
  }
}
