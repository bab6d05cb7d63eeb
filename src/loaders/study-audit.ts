// How a study was set up, and which files left it. Entries about clinical data are in the participants' chains.
import sql from 'sql-template-tag';
import type { AuditEntryEntity } from '../entities/audit.js';
import { AUDIT_TYPES, type AuditType } from '../entities/vocabulary.js';
import type { Resource } from '../permissions/resource.js';
import { loadPage, type Page, type PageRequest } from './paging.js';
import type { Source } from './source.js';
import type { StudyRecord } from './studies.js';

const SETUP = AUDIT_TYPES.filter((type) =>
  /^(STUDY|ENVIRONMENT|SITE|DESIGN|TAG|ROLE|RULE|FILE|WEBHOOK)_/.test(type),
);

export type StudyAuditRecord = AuditEntryEntity & { change: AuditType; resource: Resource };

export function studyAuditPage(
  { db, access }: Source,
  study: StudyRecord,
  request: PageRequest,
): Promise<Page<StudyAuditRecord>> {
  const managed = access.scope('BUILD_ACCESS_SETTINGS', {
    environmentId: sql`environment_id`,
    siteId: sql`NULL::uuid`,
  });
  return loadPage<AuditEntryEntity, StudyAuditRecord>(
    db,
    {
      name: 'study auditEntries',
      resource: study.resource,
      columns: sql`*`,
      from: sql`audit_entries`,
      where: [
        sql`stream = ${`study:${study.id}`} AND type = ANY(${SETUP}) AND NOT sealed`,
        sql`environment_id IS NULL OR ${managed}`,
        sql`type NOT LIKE 'RULE%' OR ${access.scope('RULE_VIEW', { environmentId: sql`environment_id`, siteId: sql`NULL::uuid` })}`,
      ],
      order: [[sql`sequence`, 'int', (row) => row.sequence]],
      build: (row) => ({ ...row, change: row.type, resource: study.resource }),
    },
    request,
  );
}
