import { resolve } from 'node:path';
import { OperatorError } from '../../errors.js';
import type { EnvReader } from './variables.js';

const MAX_CHECKPOINT_HOURS = 24 * 31;

export interface CheckpointSettings {
  folder: string;
  hours: number;
}

export interface OperationsSettings {
  replicaUrls: string[];
  /** The secret that `keys rewrap` changes to. Every command also tries it when it unwraps the keys. */
  newSecret: string | undefined;
  checkpoints: CheckpointSettings | undefined;
}

export const isPostgresUrl = (text: string): boolean => /^postgres(ql)?:\/\//.test(text);

// A password or an option can contain a comma, so a comma separates only when another URL follows it.
const splitUrls = (text: string): string[] => text.trim().split(/\s*,\s*(?=postgres(?:ql)?:\/\/)|\s+/);

export function readOperationsSettings(variables: EnvReader): OperationsSettings {
  const replicas = variables.validated(
    'DATABASE_REPLICA_URLS',
    (text) => splitUrls(text).every(isPostgresUrl),
    'postgres:// URLs, separated by commas',
  );
  if (replicas !== undefined && variables.text('DATABASE_URL') === undefined)
    throw new OperatorError('DATABASE_REPLICA_URLS needs DATABASE_URL too, for the primary.');
  const folder = variables.text('TRIALGATE_CHECKPOINT_DIR');
  const hours = variables.number('TRIALGATE_CHECKPOINT_HOURS', 1, MAX_CHECKPOINT_HOURS);
  if (hours !== undefined && folder === undefined)
    throw new OperatorError('TRIALGATE_CHECKPOINT_HOURS needs TRIALGATE_CHECKPOINT_DIR too.');
  return {
    replicaUrls: replicas === undefined ? [] : splitUrls(replicas),
    newSecret: variables.secret('TRIALGATE_NEW_SECRET'),
    checkpoints: folder === undefined ? undefined : { folder: resolve(folder), hours: hours ?? 24 },
  };
}
