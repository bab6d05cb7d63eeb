import sql, { type Sql } from 'sql-template-tag';
import type { EnvironmentStatus } from '../../entities/enums.js';
import type { StudyEntity } from '../../entities/studies.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { loaderById } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import type { Page, PageRequest } from '../core/paging.js';
import type { ImportAccessLoaders } from '../exchange/import-access.js';
import { loadStudyAuditPage, type StudyAuditRecord } from '../review/study-audit.js';

interface StudyRow extends StudyEntity {
  productionId: string;
  testId: string;
}

export interface StudyRecord extends StudyRow {
  type: 'Study';
  resource: Resource;
}

/**
 * Returns the study's resource, narrowed to Production. Changes that affect Production are authorized against it, so
 * a role in Test does not count.
 */
export const productionResource = ({ productionId, resource }: StudyRecord): Resource => ({
  ...resource,
  place: { kind: 'environment', environmentId: productionId },
});

export interface StudyListingRecord {
  name: string;
  testStatus: EnvironmentStatus;
  productionStatus: EnvironmentStatus;
  resource: Resource;
}

const STUDIES = sql`studies t
  JOIN environments production ON production.study_id = t.id AND production.kind = 'PRODUCTION'
  JOIN environments test ON test.study_id = t.id AND test.kind = 'TEST'`;

/** Loads the studies in which the caller can see at least one environment. */
export class StudyLoaders {
  private readonly studies = loaderById((ids) => this.select(sql`t.id = ANY(${ids})`));

  constructor(
    private readonly context: LoaderContext,
    private readonly importAccess: ImportAccessLoaders,
  ) {}

  byId(id: string): Promise<StudyRecord | null> {
    return this.studies.load(id);
  }

  auditPage(study: StudyRecord, request: PageRequest): Promise<Page<StudyAuditRecord>> {
    return loadStudyAuditPage(this.context, this.importAccess, study, request);
  }

  /** Returns the studies that the caller may build. */
  async managed(): Promise<StudyRecord[]> {
    return (await this.select(sql`TRUE`)).filter(({ resource }) =>
      this.context.access.can('STUDY_LIST_MINE', resource),
    );
  }

  /** Returns the name and statuses of every study, unscoped. The resolver's guard must have checked STUDY_LIST_ALL. */
  async directory(): Promise<StudyListingRecord[]> {
    const rows = await this.context.db.query<Omit<StudyListingRecord, 'resource'>>(sql`
      SELECT t.name, production.status AS production_status, test.status AS test_status FROM ${STUDIES} ORDER BY t.name, t.id`);
    return rows.map((row) => ({ ...row, resource: ANYWHERE }));
  }

  private async select(condition: Sql): Promise<StudyRecord[]> {
    const { db, access } = this.context;
    const rows = await db.query<StudyRow>(sql`
      SELECT t.*, production.id AS production_id, test.id AS test_id FROM ${STUDIES}
      WHERE ${condition} AND (${access.environmentScope(sql`production.id`)} OR ${access.environmentScope(sql`test.id`)})
      ORDER BY t.name, t.id`);
    return rows.map((row) => ({
      ...row,
      type: 'Study',
      resource: {
        ...ANYWHERE,
        modules: row.modules,
        place: { kind: 'study', environmentIds: [row.productionId, row.testId] },
      },
    }));
  }
}
