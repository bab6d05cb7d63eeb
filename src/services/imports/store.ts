// All writes to `imports`. The entries of an import's log are written by log.ts.
import sql from 'sql-template-tag';
import type { Connection } from '../../database/database.js';
import type { Queryable } from '../../database/statements.js';
import type { ItemPlacement } from '../../entities/files.js';
import { ImportEntity } from '../../entities/imports.js';

export async function insertImport(
  db: Connection,
  row: Omit<ImportEntity, 'done' | 'filePlacements' | 'logPlacements'>,
): Promise<void> {
  await db.manager.insert(ImportEntity, { ...row, done: 0, logPlacements: [] });
}

/** Advances the count of finished participants. Returns false if the count is no longer `from`. */
export async function advanceImport(db: Connection, id: string, from: number, to: number): Promise<boolean> {
  const { affected } = await db.manager.update(ImportEntity, { id, done: from }, { done: to });
  return affected === 1;
}

export async function storePlacements(
  db: Queryable,
  id: string,
  filePlacements: ItemPlacement[] | null,
  logPlacements: ItemPlacement[],
): Promise<void> {
  // A resumed job keeps the log placements of its earlier attempts, because their log entries remain.
  await db.query(sql`
    UPDATE imports SET file_placements = ${filePlacements && JSON.stringify(filePlacements)},
      log_placements = CASE WHEN done = 0 THEN '[]' ELSE log_placements END || ${JSON.stringify(logPlacements)}::jsonb
    WHERE id = ${id}`);
}
