import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf, OperatorError, messageOf } from '../errors.js';

/** Formats a time for a file name: it sorts in time order, and has no character that Windows forbids. */
export const fileTimestamp = (at: Date): string => at.toISOString().replace(/[-:]/g, '');

/** Flushes a folder to disk, so that a new or renamed file survives a power cut. Ignores systems that cannot. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}

/** Writes a new file with mode 0600. It is written under a temporary name, and renamed once it is on disk. */
export async function writeFileAtomically<T>(
  path: string,
  produce: (write: (bytes: Buffer | string) => Promise<void>) => Promise<T>,
): Promise<T> {
  const throwIfExists = (): void => {
    if (existsSync(path)) throw new OperatorError(`${path} exists already. Name a new file.`);
  };
  const throwWriteError = (error: unknown): never => {
    const cause = codeOf(error) === 'ENOENT' ? 'its folder does not exist.' : messageOf(error);
    throw new OperatorError(`Cannot write ${path}: ${cause}`);
  };
  throwIfExists();
  const temporaryPath = `${path}.${randomBytes(4).toString('hex')}.partial`;
  const file = await open(temporaryPath, 'ax', 0o600).catch(throwWriteError);
  try {
    const result = await produce((bytes) => file.appendFile(bytes).catch(throwWriteError));
    await file.sync().catch(throwWriteError);
    await file.close();
    throwIfExists();
    await rename(temporaryPath, path);
    await syncFolder(dirname(path));
    return result;
  } catch (error) {
    await file.close();
    await rm(temporaryPath, { force: true });
    throw error;
  }
}
