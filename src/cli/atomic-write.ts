import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf, OperatorError, messageOf } from '../errors.js';

/** For the names of files: it sorts, and has no character that Windows refuses. */
export const timestamp = (at: Date): string => at.toISOString().replace(/[-:]/g, '');

/** Makes a new name in a folder outlast a power cut. Not every system can. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}

/** Writes a new 0600 file, which has its name only once it is whole and on disk. */
export async function writeWholeFile<T>(
  path: string,
  produce: (write: (bytes: Buffer | string) => Promise<void>) => Promise<T>,
): Promise<T> {
  const requireNew = (): void => {
    if (existsSync(path)) throw new OperatorError(`${path} exists already. Name a new file.`);
  };
  const cannotWrite = (error: unknown): never => {
    const cause = codeOf(error) === 'ENOENT' ? 'its folder does not exist.' : messageOf(error);
    throw new OperatorError(`Cannot write ${path}: ${cause}`);
  };
  requireNew();
  const draft = `${path}.${randomBytes(4).toString('hex')}.partial`;
  const file = await open(draft, 'ax', 0o600).catch(cannotWrite);
  try {
    const result = await produce((bytes) => file.appendFile(bytes).catch(cannotWrite));
    await file.sync().catch(cannotWrite);
    await file.close();
    requireNew();
    await rename(draft, path);
    await syncFolder(dirname(path));
    return result;
  } catch (error) {
    await file.close();
    await rm(draft, { force: true });
    throw error;
  }
}
