import { readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { OperatorError, messageOf } from '../../errors.js';
import { createPrivateFile } from '../private-file.js';
import { isRunning } from './processes.js';

const PATIENCE_MS = 120_000;

const heldHere = new Set<string>();

/** A lock cannot be read if it was just released, or is another account's. */
function read(file: string): { holder?: string; error?: unknown } {
  try {
    return { holder: readFileSync(file, 'utf8').trim() };
  } catch (error) {
    return { error };
  }
}

// In a container, a restarted process often has the id of the one that died.
const isAlive = (file: string, holder: string): boolean =>
  Number(holder) === process.pid ? heldHere.has(file) : isRunning(Number(holder));

/** Those who find a dead holder take turns and look again, or the second would remove the first's new lock. */
const removeAbandoned = (file: string, holder: string): Promise<void> =>
  withLock(`${file}.takeover`, () => {
    if (!isAlive(file, holder) && read(file).holder === holder) rmSync(file, { force: true });
    return Promise.resolve();
  });

/** Lets one process at a time start or stop a server. The lock of a dead process is taken over. */
export async function withLock<T>(file: string, work: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  while (!createPrivateFile(file, String(process.pid))) {
    const { holder, error } = read(file);
    if (holder !== undefined && !isAlive(file, holder)) await removeAbandoned(file, holder);
    else if (Date.now() < deadline) await sleep(50);
    else
      throw new OperatorError(
        holder === undefined
          ? `Cannot read the lock ${file} (${messageOf(error)}). Remove it if Trialgate is not running.`
          : `Process ${holder} holds ${file}. Remove the file if that process is not Trialgate.`,
      );
  }
  heldHere.add(file);
  try {
    return await work();
  } finally {
    heldHere.delete(file);
    rmSync(file, { force: true });
  }
}
