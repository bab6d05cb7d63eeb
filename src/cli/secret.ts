import { existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { withLock } from '../database/embedded/lock.js';
import { createPrivateFile, readOrCreateSecret } from '../database/private-file.js';
import { codeOf, OperatorError } from '../errors.js';
import type { Secrets } from '../identity/key-store.js';
import type { Runtime } from '../services/core/runtime.js';
import { rewrapKeys } from '../services/keys/rotate.js';
import { syncFolder, fileTimestamp } from './atomic-write.js';
import type { Settings } from './settings.js';

/** Returns the file's secret as a list of one, or an empty list if the file does not exist. */
function readSecret(path: string): string[] {
  try {
    return [readFileSync(path, 'utf8').trim()];
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

/**
 * The file with an embedded database's generated secret. A new secret is written to `secret.next` before the keys are
 * wrapped under it, and both files are tried, so a crash during a change leaves the keys readable.
 */
export class SecretFile {
  readonly path: string;
  private readonly nextPath: string;

  constructor(private readonly folder: string) {
    this.path = join(folder, 'secret');
    this.nextPath = `${this.path}.next`;
  }

  candidates(): string[] {
    // Read `secret.next` first, so that a rename between the two reads cannot hide the new secret.
    const next = readSecret(this.nextPath);
    return [...readSecret(this.path), ...next];
  }

  paths(): string[] {
    return [this.path, this.nextPath].filter((path) => existsSync(path));
  }

  /** Creates the file with a random secret, unless it exists. */
  generate(): void {
    readOrCreateSecret(this.path);
  }

  /** Rewraps the keys under a new generated secret. Returns the path of the file that keeps the old secret. */
  change(runtime: Runtime): Promise<string> {
    return this.withFileLock(async () => {
      const secret = readOrCreateSecret(this.nextPath);
      await syncFolder(this.folder);
      await rewrapKeys(runtime, secret);
      return this.promoteNext();
    });
  }

  /** Finishes a change of secret that was interrupted after the database committed it. */
  async finishInterruptedChange({ db, keys }: Runtime): Promise<void> {
    if (!existsSync(this.nextPath)) return;
    await this.withFileLock(async () => {
      const [next] = readSecret(this.nextPath);
      const [key] = await keys.store.read(db);
      if (next !== undefined && key?.secret === next) await this.promoteNext();
    });
  }

  private async promoteNext(): Promise<string> {
    // Keep the old secret, because earlier backups need it.
    const retired = `${this.path}.until-${fileTimestamp(new Date())}`;
    createPrivateFile(retired, readFileSync(this.path, 'utf8'));
    renameSync(this.nextPath, this.path);
    await syncFolder(this.folder);
    return retired;
  }

  private withFileLock<T>(work: () => Promise<T>): Promise<T> {
    return withLock(`${this.path}.lock`, work);
  }
}

/** Returns the named database's secret file, or undefined if the secret must come from TRIALGATE_SECRET. */
export const secretFile = (
  { secret, databaseUrl, dataDir }: Settings,
  name: string,
): SecretFile | undefined =>
  secret === undefined && databaseUrl === undefined ? new SecretFile(join(dataDir, name)) : undefined;

/** Returns a function that lists the secrets to try. It rereads the files, so a running server sees a change. */
export function secretsFor(settings: Settings, name: string): Secrets {
  const file = secretFile(settings, name);
  if (!file && settings.secret === undefined)
    throw new OperatorError(
      'DATABASE_URL needs TRIALGATE_SECRET too. Generate one with: openssl rand -hex 32',
    );
  return () =>
    [...(file?.candidates() ?? [settings.secret]), settings.newSecret].filter((each) => each !== undefined);
}
