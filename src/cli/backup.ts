import { statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { ArchiveReader } from '../database/backup/archive.js';
import { readManifest, verifyBackup, type Backup } from '../database/backup/load.js';
import { codeOf, OperatorError } from '../errors.js';
import { takeBackup } from '../services/backup/backup.js';
import { restoreBackup } from '../services/backup/restore.js';
import { LIVE } from '../services/registry/open-runtime.js';
import { formatCount } from '../util/text.js';
import { writeFileAtomically } from './atomic-write.js';
import { findExistingTarget, rememberDemo, withDatabase } from './installation.js';
import { print, printStderr } from './output.js';
import { secretFile, secretsFor } from './secret.js';
import type { Settings } from './settings.js';
import { STOP_SIGNALS } from './stopping.js';

export async function backup(settings: Settings, path: string, { demo = false }): Promise<void> {
  const target = findExistingTarget(settings, demo);
  let interrupted = false;
  for (const signal of STOP_SIGNALS) process.once(signal, () => (interrupted = true));
  const { takenAt } = await writeFileAtomically(path, (write) =>
    withDatabase(settings, target, (options) =>
      takeBackup(options, (bytes) =>
        interrupted
          ? Promise.reject(new OperatorError('The backup was interrupted, and left no file.'))
          : write(bytes),
      ),
    ),
  );
  // While the secret is being changed, the backup may need either the old or the new one, so name both.
  const secretLocations = [
    ...(secretFile(settings, target.name)?.paths() ?? ['TRIALGATE_SECRET']),
    ...(settings.newSecret === undefined ? [] : ['TRIALGATE_NEW_SECRET']),
  ].join(' and ');
  print(
    `Wrote ${path} (${formatCount(statSync(path).size, 'byte')}), the database as of ${takenAt}.`,
    `The secret is not in the backup, and the backup is useless without it. Keep a copy of ${secretLocations} somewhere else.`,
  );
}

async function restoreIntoDatabase(settings: Settings, opened: Backup): Promise<void> {
  const { purpose, takenAt } = opened.manifest;
  const name = purpose ?? LIVE;
  if (!/^[\w-]+$/.test(name))
    throw new OperatorError('The backup is neither of a real installation nor of a demo.');
  const tablesWithUnknownColumns = await withDatabase(settings, { name, claim: false }, (options) =>
    restoreBackup(options, opened),
  );
  if (name !== LIVE) rememberDemo(settings, name);
  if (tablesWithUnknownColumns.length > 0)
    printStderr(
      `These tables have columns that are not Trialgate's, which were restored as text: ${tablesWithUnknownColumns.join(', ')}.`,
    );
  print(
    `Restored the ${name === LIVE ? 'database' : 'demo'} as of ${takenAt}. Start it with the same secret.`,
    'Everyone must sign in again. Accounts, roles, passwords and tokens are as they were then: revoke again what was revoked since.',
  );
}

export async function restore(settings: Settings, path: string, { check = false }): Promise<void> {
  // Never generate a secret here: a new one could not decrypt the backup.
  const secrets =
    settings.secret === undefined && settings.databaseUrl !== undefined ? [] : secretsFor(settings, LIVE)();
  if (secrets.length === 0)
    throw new OperatorError(
      'The secret is not in the backup. Set TRIALGATE_SECRET to the one in force when it was taken.',
    );
  const file = await open(path).catch((error: unknown) => {
    throw codeOf(error) === 'ENOENT' ? new OperatorError(`There is no file ${path}.`) : error;
  });
  try {
    if ((await file.stat()).isDirectory())
      throw new OperatorError(`${path} is a folder. Name the backup's file.`);
    // Read first, so that a wrong file or secret starts no database.
    const opened = await readManifest(await ArchiveReader.open(file, secrets));
    await (check ? verifyBackup(opened) : restoreIntoDatabase(settings, opened));
    if (check) print(`The backup of ${opened.manifest.takenAt} is whole, and the secret opens it.`);
  } finally {
    await file.close();
  }
}
