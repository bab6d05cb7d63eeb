import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { OperatorError, messageOf } from '../errors.js';
import { repeat, type Repeating } from '../jobs/repeat.js';
import { withoutValues } from '../server/log.js';
import { parseCheckpoint, takeCheckpoint, type Checkpoint } from '../services/audit/checkpoint.js';
import type { NamedCheckpoint } from '../services/audit/verify.js';
import type { Runtime } from '../services/core/runtime.js';
import { fileTimestamp, writeFileAtomically } from './atomic-write.js';
import { log } from './installation.js';
import type { CheckpointSettings } from './settings/operations.js';

const POLL_INTERVAL_MS = 5 * 60_000;
const FILE_NAME_PATTERN = /^checkpoint-.*\.json$/;

const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
const fileNameAt = (at: Date): string => `checkpoint-${fileTimestamp(at)}.json`;

/** Writes a checkpoint to the new file `path`, or to a dated file inside `path` if it is a folder. */
export async function writeCheckpoint(
  runtime: Runtime,
  path: string,
): Promise<Checkpoint & { file: string }> {
  const checkpoint = await takeCheckpoint(runtime);
  const file = isFolder(path) ? join(path, fileNameAt(new Date(checkpoint.at))) : path;
  await writeFileAtomically(file, (write) => write(`${JSON.stringify(checkpoint)}\n`));
  return { ...checkpoint, file };
}

/** Expands folders to their files. Throws for an empty one, so that deleting checkpoints cannot make a check pass. */
export function listCheckpointFiles(paths: readonly string[]): string[] {
  return paths.flatMap((path) => {
    if (!statSync(path, { throwIfNoEntry: false }))
      throw new OperatorError(`There is no file or folder ${path}.`);
    if (!isFolder(path)) return path;
    const names = readdirSync(path).filter((name) => /^[^.].*\.json$/i.test(name));
    if (names.length === 0) throw new OperatorError(`There is no checkpoint in ${path}.`);
    return names.sort().map((name) => join(path, name));
  });
}

/** A checkpoint is ASCII, so dropping zero bytes and the byte order mark reads a copy in any Unicode encoding. */
const decodeAscii = (bytes: Buffer): string =>
  bytes
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/^(\xEF\xBB\xBF|\xFF\xFE|\xFE\xFF)/, '');

export function* readCheckpoints(files: readonly string[]): Generator<NamedCheckpoint> {
  for (const name of files)
    yield { name, checkpoint: parseCheckpoint(name, decodeAscii(readFileSync(name))) };
}

/**
 * Writes checkpoints periodically. The file names in the folder decide when one is due, so a restart does not delay
 * it, and nodes that share the folder do not each write their own.
 */
export async function startCheckpoints(
  runtime: Runtime,
  settings: CheckpointSettings | undefined,
): Promise<Repeating | undefined> {
  if (!settings) return undefined;
  const { folder, hours } = settings;
  async function writeIfDue(): Promise<void> {
    const nameOneIntervalAway = (sign: number): string =>
      fileNameAt(new Date(Date.now() + sign * hours * 3_600_000));
    const earliest = nameOneIntervalAway(-1);
    const latest = nameOneIntervalAway(1);
    if (!readdirSync(folder).some((name) => FILE_NAME_PATTERN.test(name) && name > earliest && name < latest))
      await writeCheckpoint(runtime, folder);
  }
  try {
    mkdirSync(folder, { recursive: true });
    await writeIfDue();
  } catch (error) {
    throw new OperatorError(`Cannot write a checkpoint to TRIALGATE_CHECKPOINT_DIR: ${messageOf(error)}`);
  }
  return repeat(POLL_INTERVAL_MS, () =>
    writeIfDue().catch((error: unknown) => {
      log.error({ error: withoutValues(error) }, 'cannot write an audit checkpoint');
    }),
  );
}
