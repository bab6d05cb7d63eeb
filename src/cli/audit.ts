import { mkdirSync } from 'node:fs';
import { OperatorError } from '../errors.js';
import { verifyAudit } from '../services/audit/verify.js';
import { formatCount } from '../util/text.js';
import { listCheckpointFiles, readCheckpoints, writeCheckpoint } from './checkpoints.js';
import { findExistingTarget, withRuntime } from './installation.js';
import { print } from './output.js';
import type { Settings } from './settings.js';

/** A demo ignores TRIALGATE_CHECKPOINT_DIR: its checkpoints would fail the real installation's verification. */
const defaultCheckpointFolder = ({ checkpoints }: Settings, demo: boolean): string | undefined =>
  demo ? undefined : checkpoints?.folder;

export async function auditVerify(
  settings: Settings,
  { demo = false, checkpoint }: { demo?: boolean; checkpoint?: string[] },
): Promise<void> {
  const folder = defaultCheckpointFolder(settings, demo);
  const files = listCheckpointFiles(checkpoint ?? (folder === undefined ? [] : [folder]));
  const {
    streams,
    entries,
    breaks,
    checkpointProblems: checkpointProblems,
  } = await withRuntime(settings, findExistingTarget(settings, demo), (runtime) =>
    verifyAudit(runtime, readCheckpoints(files)),
  );
  const problems = [
    ...(breaks.length > 0
      ? [`The audit trail is broken in ${breaks.length} of ${formatCount(streams, 'chain')}:`]
      : []),
    ...breaks.map(({ stream, sequence, problem }) => `  Entry ${sequence} of ${stream} ${problem}.`),
    ...checkpointProblems.map((problem) => `The checkpoint ${problem}`),
  ];
  if (problems.length > 0) throw new OperatorError(problems.join('\n'));
  print(
    `The audit trail is intact: ${formatCount(entries, 'entry', 'entries')} in ${formatCount(streams, 'chain')}.`,
    ...(files.length > 0 ? [`It agrees with ${formatCount(files.length, 'checkpoint')}.`] : []),
  );
}

export async function auditCheckpoint(
  settings: Settings,
  pathArgument: string | undefined,
  { demo = false },
): Promise<void> {
  const path = pathArgument ?? defaultCheckpointFolder(settings, demo);
  if (path === undefined) throw new OperatorError('Name a file or folder, or set TRIALGATE_CHECKPOINT_DIR.');
  if (pathArgument === undefined) mkdirSync(path, { recursive: true });
  const { file, chains, at } = await withRuntime(settings, findExistingTarget(settings, demo), (runtime) =>
    writeCheckpoint(runtime, path),
  );
  print(`Wrote ${file}: the ends of ${formatCount(chains.length, 'chain')} as of ${at}.`);
}
