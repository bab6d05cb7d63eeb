import { loadBackup, type Backup } from '../../database/backup/load.js';
import { Database, type Connection } from '../../database/database.js';
import { applyMigrations } from '../../database/migrate.js';
import { endAllParticipantSessions } from '../../identity/participant-sessions.js';
import { endAllSessions } from '../../identity/sessions.js';
import { OPERATOR } from '../../permissions/principal.js';
import { voidSetupTokens } from '../accounts/first-admin.js';
import { voidAllLinksExceptInvitations } from '../accounts/links.js';
import { Transaction } from '../core/transaction.js';
import { attachRuntime, type RuntimeOptions } from '../registry/open-runtime.js';
import { restartAllWebhooks } from '../webhooks/store.js';

/**
 * A session or link may have been ended or used since the backup, and its owner can easily get
 * another.
 */
async function revokeSessionsAndLinks(db: Connection): Promise<void> {
  await endAllSessions(db);
  await endAllParticipantSessions(db);
  await voidSetupTokens(db);
  await voidAllLinksExceptInvitations(db);
}

/**
 * Loads a backup into an empty database and migrates it, in one transaction. Returns the names of
 * the tables with columns that no migration makes.
 */
export async function restoreBackup(options: RuntimeOptions, backup: Backup): Promise<string[]> {
  const db = await Database.connect(options.databaseUrl, options.onIdleError);
  try {
    return await db.transaction(async (connection) => {
      const alteredTables = await loadBackup(connection, db.url, backup);
      await applyMigrations(connection);
      await revokeSessionsAndLinks(connection);
      // A receiver may have been sent changes that the restore has lost.
      await restartAllWebhooks(connection);
      const tx = new Transaction(await attachRuntime(db, options, connection), OPERATOR, connection);
      tx.audit({ type: 'BACKUP_RESTORED', subjectId: backup.manifest.id, newValue: backup.manifest.takenAt });
      await tx.flush();
      return alteredTables;
    });
  } finally {
    await db.close();
  }
}
