// All writes to `transformations` and `queued_files`. Callers check permissions and add the audit entries.
import sql from 'sql-template-tag';
import type { Connection } from '../../database/database.js';
import type { Queryable } from '../../database/statements.js';
import { QueuedFileEntity, TransformationEntity } from '../../entities/imports.js';

export async function insertTransformation(
  db: Connection,
  transformation: TransformationEntity,
): Promise<void> {
  await db.manager.insert(TransformationEntity, transformation);
}

interface NewQueuedFile extends Pick<
  QueuedFileEntity,
  'id' | 'environmentId' | 'tokenId' | 'homeSiteIds' | 'sealedName' | 'fileId' | 'intendedId'
> {
  uploaderId: string | null;
}

export async function insertQueuedFile(db: Queryable, file: NewQueuedFile): Promise<void> {
  await db.query(sql`
    INSERT INTO queued_files (id, environment_id, uploader_id, token_id, home_site_ids, sealed_name, file_id,
      intended_id, status, created_at)
    VALUES (${file.id}, ${file.environmentId}, ${file.uploaderId}, ${file.tokenId}, ${file.homeSiteIds},
      ${file.sealedName}, ${file.fileId}, ${file.intendedId}, 'UPLOADED', clock_timestamp())`);
}

export async function updateQueuedFile(
  db: Connection,
  id: string,
  changes: Partial<QueuedFileEntity>,
): Promise<void> {
  await db.manager.update(QueuedFileEntity, id, changes);
}
