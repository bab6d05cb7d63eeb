import { randomUUID } from 'node:crypto';
import { ArchiveWriter, type Sink } from '../../database/backup/archive.js';
import type { Manifest } from '../../database/backup/catalogue.js';
import { dump } from '../../database/backup/dump.js';
import { Database } from '../../database/database.js';
import { appliedMigrations, noInstallation } from '../../database/migrate.js';
import { WrongSecret } from '../../identity/key-store.js';
import { OPERATOR } from '../../permissions/principal.js';
import { transact } from '../core/transaction.js';
import { runtimeOn, type RuntimeOptions } from '../registry/open-runtime.js';

/** It migrates nothing, so that a new release can take the backup that comes before its own upgrade. */
export async function takeBackup(options: RuntimeOptions, sink: Sink): Promise<Manifest> {
  const db = await Database.connect(options.databaseUrl, options.onIdleError);
  try {
    if ((await db.transaction(appliedMigrations)).length === 0) throw noInstallation();
    const runtime = await runtimeOn(db, options);
    const id = randomUUID();
    // Committed first, so that a backup that is cut short is on record too, and one that is whole holds its own entry.
    await transact({ runtime, principal: OPERATOR }, (tx) => {
      tx.audit({ type: 'BACKUP_STARTED', subjectId: id });
      return Promise.resolve();
    });
    return await dump(db, id, async (snapshot) => {
      // As of the snapshot, so that one secret opens both the file and the keys in it.
      const [key] = await runtime.keys.store.read(snapshot);
      if (!key) throw new WrongSecret();
      return ArchiveWriter.start(sink, key.secret);
    });
  } finally {
    await db.close();
  }
}
