import sql from 'sql-template-tag';
import { load, type Backup } from '../../database/backup/load.js';
import { Database } from '../../database/database.js';
import { applyMigrations } from '../../database/migrate.js';
import { OPERATOR } from '../../permissions/principal.js';
import { runtimeOn, type RuntimeOptions } from '../open-runtime.js';
import { Transaction } from '../transaction.js';

// Each may have been ended or used since the backup, and its owner can simply get another.
const REVOCATIONS = [
  sql`DELETE FROM sessions`,
  sql`DELETE FROM participant_sessions`,
  sql`DELETE FROM setup_tokens`,
  sql`DELETE FROM account_links WHERE purpose <> 'INVITATION'`,
];

// A receiver may have heard of changes that are now lost. A place before the feed's start gets it `records.missed`.
const WEBHOOK_RESTART = [
  sql`UPDATE webhook_deliveries SET status = 'DROPPED' WHERE status = 'PENDING'`,
  sql`UPDATE webhooks SET position = -1, failures = 0, due_at = now(), lease = NULL, lease_until = NULL`,
];

/** Loads a backup into an empty database and brings it up to date, all or nothing. Gives what `load` does. */
export async function restoreBackup(options: RuntimeOptions, backup: Backup): Promise<string[]> {
  const db = await Database.connect(options.databaseUrl, options.onIdleError);
  try {
    return await db.transaction(async (connection) => {
      const foreign = await load(connection, db.url, backup);
      await applyMigrations(connection);
      for (const statement of [...REVOCATIONS, ...WEBHOOK_RESTART]) await connection.rows(statement);
      const tx = new Transaction(await runtimeOn(db, options, connection), OPERATOR, connection);
      tx.audit({ type: 'BACKUP_RESTORED', subjectId: backup.manifest.id, newValue: backup.manifest.takenAt });
      await tx.flush();
      return foreign;
    });
  } finally {
    await db.close();
  }
}
