import { resolve } from 'node:path';
import { Failure } from '../../errors.js';

export const MIN_SECRET_LENGTH = 16;

const MAX_CHECKPOINT_HOURS = 24 * 31;

export interface CheckpointSettings {
  folder: string;
  hours: number;
}

export interface OperationsSettings {
  replicaUrls: string[];
  /** What `keys rewrap` changes the secret to. Every command tries it too. */
  newSecret: string | undefined;
  checkpoints: CheckpointSettings | undefined;
}

type Setting = (name: string, isValid?: (text: string) => boolean, expected?: string) => string | undefined;

// A password or an option can hold a comma, so one counts only before the next URL.
const urlsIn = (text: string): string[] => text.trim().split(/\s*,\s*(?=postgres(?:ql)?:\/\/)|\s+/);

export function readOperations(setting: Setting): OperationsSettings {
  const replicas = setting(
    'DATABASE_REPLICA_URLS',
    (text) => urlsIn(text).every((url) => /^postgres(ql)?:\/\//.test(url)),
    'postgres:// URLs, separated by commas',
  );
  if (replicas !== undefined && setting('DATABASE_URL') === undefined)
    throw new Failure('DATABASE_REPLICA_URLS needs DATABASE_URL too, for the primary.');
  const folder = setting('TRIALGATE_CHECKPOINT_DIR');
  const hours = setting(
    'TRIALGATE_CHECKPOINT_HOURS',
    (text) => /^[1-9]\d*$/.test(text) && Number(text) <= MAX_CHECKPOINT_HOURS,
    `a whole number from 1 to ${MAX_CHECKPOINT_HOURS}`,
  );
  if (hours !== undefined && folder === undefined)
    throw new Failure('TRIALGATE_CHECKPOINT_HOURS needs TRIALGATE_CHECKPOINT_DIR too.');
  return {
    replicaUrls: replicas === undefined ? [] : urlsIn(replicas),
    newSecret: setting(
      'TRIALGATE_NEW_SECRET',
      (text) => text.length >= MIN_SECRET_LENGTH,
      `at least ${MIN_SECRET_LENGTH} characters`,
    ),
    checkpoints: folder === undefined ? undefined : { folder: resolve(folder), hours: Number(hours ?? 24) },
  };
}
