import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { OperatorError, messageOf } from '../errors.js';
import { repeat, type Repeating } from '../jobs/repeat.js';
import { withoutValues } from '../server/log.js';
import { parseCheckpoint, takeCheckpoint, type Checkpoint } from '../services/audit/checkpoint.js';
import type { NamedCheckpoint } from '../services/audit/verify.js';
import type { Runtime } from '../services/core/runtime.js';
import { timestamp, writeWholeFile } from './atomic-write.js';
import { log } from './installation.js';
import type { CheckpointSettings } from './settings/operations.js';

const LOOK_MS = 5 * 60_000;
const NAME = /^checkpoint-.*\.json$/;

const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
const nameAt = (at: Date): string => `checkpoint-${timestamp(at)}.json`;

/** Into a new file, or under a dated name into a folder. */
export async function writeCheckpoint(
  runtime: Runtime,
  path: string,
): Promise<Checkpoint & { file: string }> {
  const checkpoint = await takeCheckpoint(runtime);
  const file = isFolder(path) ? join(path, nameAt(new Date(checkpoint.at))) : path;
  await writeWholeFile(file, (write) => write(`${JSON.stringify(checkpoint)}\n`));
  return { ...checkpoint, file };
}

/** An empty folder is refused, because deleting the checkpoints must not make a check pass. */
export function checkpointFiles(paths: readonly string[]): string[] {
  return paths.flatMap((path) => {
    if (!statSync(path, { throwIfNoEntry: false }))
      throw new OperatorError(`There is no file or folder ${path}.`);
    if (!isFolder(path)) return path;
    const names = readdirSync(path).filter((name) => /^[^.].*\.json$/i.test(name));
    if (names.length === 0) throw new OperatorError(`There is no checkpoint in ${path}.`);
    return names.sort().map((name) => join(path, name));
  });
}

/** A checkpoint is ASCII, so dropping marks and zero bytes undoes any Unicode encoding that a copy was given. */
const asAscii = (bytes: Buffer): string =>
  bytes
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/^(\xEF\xBB\xBF|\xFF\xFE|\xFE\xFF)/, '');

export function* readCheckpoints(files: readonly string[]): Generator<NamedCheckpoint> {
  for (const name of files) yield { name, checkpoint: parseCheckpoint(name, asAscii(readFileSync(name))) };
}

/** The folder says when one is due, so restarts do not put it off, and nodes that share the folder share the work. */
export async function startCheckpoints(
  runtime: Runtime,
  settings: CheckpointSettings | undefined,
): Promise<Repeating | undefined> {
  if (!settings) return undefined;
  const { folder, hours } = settings;
  async function writeIfDue(): Promise<void> {
    const around = (sign: number): string => nameAt(new Date(Date.now() + sign * hours * 3_600_000));
    const [earliest, latest] = [around(-1), around(1)];
    if (!readdirSync(folder).some((name) => NAME.test(name) && name > earliest && name < latest))
      await writeCheckpoint(runtime, folder);
  }
  try {
    mkdirSync(folder, { recursive: true });
    await writeIfDue();
  } catch (error) {
    throw new OperatorError(`Cannot write a checkpoint to TRIALGATE_CHECKPOINT_DIR: ${messageOf(error)}`);
  }
  return repeat(LOOK_MS, () =>
    writeIfDue().catch((error: unknown) => {
      log.error({ error: withoutValues(error) }, 'cannot write an audit checkpoint');
    }),
  );
}
