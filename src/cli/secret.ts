import { existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { withLock } from '../database/embedded/lock.js';
import { createPrivateFile, keptSecret } from '../database/private-file.js';
import { codeOf, OperatorError } from '../errors.js';
import type { Secrets } from '../identity/key-store.js';
import type { Runtime } from '../services/core/runtime.js';
import { rewrapKeys } from '../services/keys/rotate.js';
import { syncFolder, timestamp } from './atomic-write.js';
import type { Settings } from './settings.js';

function secretIn(path: string): string[] {
  try {
    return [readFileSync(path, 'utf8').trim()];
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

/**
 * The generated secret of an embedded database. Its successor is on disk before the keys are wrapped under it, and
 * both are tried, so a crash at any point of a change locks nobody out.
 */
export class SecretFile {
  readonly path: string;
  private readonly next: string;

  constructor(private readonly folder: string) {
    this.path = join(folder, 'secret');
    this.next = `${this.path}.next`;
  }

  candidates(): string[] {
    // In this order, so that a rename between the two reads cannot hide the successor.
    const next = secretIn(this.next);
    return [...secretIn(this.path), ...next];
  }

  paths(): string[] {
    return [this.path, this.next].filter((path) => existsSync(path));
  }

  generate(): void {
    keptSecret(this.path);
  }

  /** Gives the file that keeps the earlier secret. */
  change(runtime: Runtime): Promise<string> {
    return this.locked(async () => {
      const secret = keptSecret(this.next);
      await syncFolder(this.folder);
      await rewrapKeys(runtime, secret);
      return this.promote();
    });
  }

  /** Finishes a change that was cut short after its commit. */
  async settle({ db, keys }: Runtime): Promise<void> {
    if (!existsSync(this.next)) return;
    await this.locked(async () => {
      const [[next], [key]] = [secretIn(this.next), await keys.store.read(db)];
      if (next !== undefined && key?.secret === next) await this.promote();
    });
  }

  private async promote(): Promise<string> {
    // Earlier backups open only with it.
    const retired = `${this.path}.until-${timestamp(new Date())}`;
    createPrivateFile(retired, readFileSync(this.path, 'utf8'));
    renameSync(this.next, this.path);
    await syncFolder(this.folder);
    return retired;
  }

  private locked<T>(work: () => Promise<T>): Promise<T> {
    return withLock(`${this.path}.lock`, work);
  }
}

/** Where the secret of the named database is, unless a setting gives it. */
export const secretFile = (
  { secret, databaseUrl, dataDir }: Settings,
  name: string,
): SecretFile | undefined =>
  secret === undefined && databaseUrl === undefined ? new SecretFile(join(dataDir, name)) : undefined;

/** A file is read afresh each time, so that a running server follows a change. */
export function secretsFor(settings: Settings, name: string): Secrets {
  const file = secretFile(settings, name);
  if (!file && settings.secret === undefined)
    throw new OperatorError(
      'DATABASE_URL needs TRIALGATE_SECRET too. Generate one with: openssl rand -hex 32',
    );
  return () =>
    [...(file?.candidates() ?? [settings.secret]), settings.newSecret].filter((each) => each !== undefined);
}
