import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { ArchiveReader } from '../../src/database/backup/archive.js';
import { readManifest } from '../../src/database/backup/load.js';
import { loadMatrix } from '../../src/permissions/matrix-file.js';
import { takeBackup } from '../../src/services/backup/backup.js';
import { restoreBackup } from '../../src/services/backup/restore.js';
import { SECRET } from './databases.js';

/*
 * A database written by release 0.1.0 (commit aba3a1c), under the tests' secret and password. That code seeded the demo
 * with three participants a site. Its API then signed a casebook, attached a file, approved a code for "head was
 * throbing", closed a rule's query, issued an access code, enrolled site-monitor's authenticator, and left an invitation
 * and an extract in the queue. `dump` stored the rows as they were, in format 1, and the JSON holds what that API
 * answered. Never regenerate these files: each later release adds its own pair.
 */
export const FIRST_RELEASE_BACKUP = 'test/fixtures/release-0.1.0.backup';
export const FIRST_RELEASE = JSON.parse(readFileSync('test/fixtures/release-0.1.0.json', 'utf8'));

/*
 * A backup from the second release (commit 98ea782), also numbered 0.1.0. That code seeded the demo with three
 * participants a site, and rotated the keys. Its API then took a consent, made a token for the second site, a service
 * account with a token, and a webhook, gave a feed cursor, raised queries at two sites, one with an idempotency key, and
 * moved 101-002 with its query to the second site. Its commands `audit checkpoint` and `backup` came last.
 */
export const SECOND_RELEASE_BACKUP = 'test/fixtures/release-98ea782.backup';
export const SECOND_RELEASE = JSON.parse(readFileSync('test/fixtures/release-98ea782.json', 'utf8'));

/*
 * A backup from release 0.2.0 (commit b4273e2). That code seeded the demo with three participants a site. Its API then
 * published a DOSE item that is relevant in the active arm only. The pharmacist saved the dosing form of one new
 * participant in each arm, imported a list of their arms and a list of their kits, and queued a third file with an arm.
 * The data manager ran a rule that reads the arm.
 */
export const THIRD_RELEASE_BACKUP = 'test/fixtures/release-b4273e2.backup';
export const THIRD_RELEASE = JSON.parse(readFileSync('test/fixtures/release-b4273e2.json', 'utf8'));

const optionsFor = (databaseUrl, secret) => ({
  databaseUrl,
  secret,
  matrix: loadMatrix(),
  onIdleError: () => {},
});

export async function withBackup(path, work, secret = SECRET) {
  const file = await open(path);
  try {
    return await work(await readManifest(await ArchiveReader.open(file, [secret])));
  } finally {
    await file.close();
  }
}

/** Writes a backup to `path`. `afterSnapshot` runs once the snapshot is taken, before any table is read. */
export async function backUp(databaseUrl, path, afterSnapshot = () => {}) {
  const file = await open(path, 'a');
  let started;
  try {
    return await takeBackup(optionsFor(databaseUrl, SECRET), async (bytes) => {
      await (started ??= afterSnapshot());
      await file.appendFile(bytes);
    });
  } finally {
    await file.close();
  }
}

export const restore = (databaseUrl, path, secret = SECRET) =>
  withBackup(path, (backup) => restoreBackup(optionsFor(databaseUrl, secret), backup), secret);
