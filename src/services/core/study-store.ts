// All writes to `studies`, `environments` and `sites`. Callers check permissions and add the audit entries.
import sql from 'sql-template-tag';
import type { Connection } from '../../database/database.js';
import type { DeferringQueryable, Queryable } from '../../database/statements.js';
import { EnvironmentEntity, SiteEntity, StudyEntity } from '../../entities/studies.js';

export async function insertStudyRow(db: Connection, study: Partial<StudyEntity>): Promise<void> {
  await db.manager.insert(StudyEntity, study);
}

export async function updateStudyRow(
  db: Connection,
  id: string,
  changes: Partial<StudyEntity>,
): Promise<void> {
  await db.manager.update(StudyEntity, id, changes);
}

export async function insertEnvironmentRow(
  db: Connection,
  environment: Partial<EnvironmentEntity>,
): Promise<void> {
  await db.manager.insert(EnvironmentEntity, environment);
}

export async function updateEnvironmentRow(
  db: Connection,
  id: string,
  changes: Partial<EnvironmentEntity>,
): Promise<void> {
  await db.manager.update(EnvironmentEntity, id, changes);
}

/** Also makes the environment Available, if it was still in Design. */
export async function setLiveDesign(db: Queryable, environmentId: string, designId: string): Promise<void> {
  await db.query(sql`
    UPDATE environments SET design_id = ${designId}, status = CASE status WHEN 'DESIGN' THEN 'AVAILABLE' ELSE status END
    WHERE id = ${environmentId}`);
}

export async function insertSiteRow(db: Connection, site: Partial<SiteEntity>): Promise<void> {
  await db.manager.insert(SiteEntity, site);
}

export async function updateSiteRow(db: Connection, id: string, changes: Partial<SiteEntity>): Promise<void> {
  await db.manager.update(SiteEntity, id, changes);
}

/** The update is sent with the transaction's next statement. */
export function incrementParticipantCount(db: DeferringQueryable, siteId: string, amount = 1): void {
  db.defer(sql`UPDATE sites SET participant_count = participant_count + ${amount} WHERE id = ${siteId}`);
}
