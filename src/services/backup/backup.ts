import { randomUUID } from 'node:crypto';
import { ArchiveWriter, type Sink } from '../../database/backup/archive.js';
import type { Manifest } from '../../database/backup/catalogue.js';
import { dumpDatabase } from '../../database/backup/dump.js';
import { Database } from '../../database/database.js';
import { appliedMigrations, noInstallationError } from '../../database/migrate.js';
import { WrongSecretError } from '../../identity/key-store.js';
import { OPERATOR } from '../../permissions/principal.js';
import { transact } from '../core/transaction.js';
import { attachRuntime, type RuntimeOptions } from '../registry/open-runtime.js';

/**
 * Writes a backup to `sink`. It runs no migrations, so that a new release can back up the database
 * before upgrading it.
 */
export async function takeBackup(options: RuntimeOptions, sink: Sink): Promise<Manifest> {
  const db = await Database.connect(options.databaseUrl, options.onIdleError);
  try {
    if ((await db.transaction(appliedMigrations)).length === 0) throw noInstallationError();
    const runtime = await attachRuntime(db, options);
    const id = randomUUID();
    // The entry is committed first, so that an interrupted backup is audited too, and a complete
    // one contains its own entry.
    await transact({ runtime, principal: OPERATOR }, (tx) => {
      tx.audit({ type: 'BACKUP_STARTED', subjectId: id });
      return Promise.resolve();
    });
    return await dumpDatabase(db, id, async (snapshot) => {
      // The secret is read in the snapshot, so that one secret decrypts both the file and the keys
      // in it.
      const [key] = await runtime.keys.store.read(snapshot);
      if (!key) throw new WrongSecretError();
      return ArchiveWriter.start(sink, key.secret);
    });
  } finally {
    await db.close();
  }
}
