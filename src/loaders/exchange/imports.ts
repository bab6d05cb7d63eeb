import sql, { type Sql } from 'sql-template-tag';
import { IMPORT_OUTCOMES, type ImportOutcome } from '../../entities/enums.js';
import type { ImportEntity, ImportEntryEntity } from '../../entities/imports.js';
import { WITHHELD_TEXT } from '../../formats/extracts/model.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../casebooks/participants.js';
import { loaderById, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import { loadPage, type Page, type PageRequest } from '../core/paging.js';
import type { ImportAccessLoaders } from './import-access.js';

/** An import. `id` is the id of its job. */
export interface DataImportRecord extends Pick<ImportEntity, 'id' | 'fileSha256' | 'mode' | 'dryRun'> {
  importId: string;
  /** True for an all-or-nothing import that has not been committed. */
  uncommitted: boolean;
  finished: boolean;
  resource: Resource;
}

export interface ImportEntryRecord extends ImportEntryEntity {
  participantLabel: string | null;
  resource: Resource;
}

export interface OutcomeCount {
  outcome: ImportOutcome;
  count: number;
  resource: Resource;
}

const ENTRIES = sql`import_entries n LEFT JOIN participants p ON p.id = n.participant_id`;
const COLUMN = { line: sql`n.line`, grouping: sql`n.grouping`, position: sql`n.position` };
const UNDONE = {
  code: 'errorCode.importUndone',
  message: 'The row is valid, but the import as a whole was undone.',
};

const undoneCondition = ({ uncommitted }: DataImportRecord): Sql =>
  sql`(${uncommitted} AND n.outcome IN ('INSERTED', 'UPDATED'))`;
const outcomeSql = (dataImport: DataImportRecord): Sql =>
  sql`CASE WHEN ${undoneCondition(dataImport)} THEN 'SKIPPED' ELSE n.outcome END`;

/** The caller's own imports, and their logs. */
export class ImportLoaders {
  private readonly imports = loaderById(async (ids) => {
    const { db, access } = this.context;
    const rows = await db.query<Omit<DataImportRecord, 'resource'>>(sql`
      SELECT j.id, i.id AS import_id, file_sha256, mode, dry_run, j.finished_at IS NOT NULL AS finished,
        mode = 'ALL_OR_NOTHING' AND NOT dry_run AND done = 0 AS uncommitted
      FROM imports i JOIN jobs j ON j.id = i.job_id
      WHERE j.id = ANY(${ids}) AND ${access.ownershipScope({ userId: sql`j.requester_id`, tokenId: sql`j.token_id` })}
        AND ${access.environmentScope(sql`i.environment_id`)}`);
    return mapVisible(rows, async (row) =>
      (await this.importAccess.mayReadLog(row.importId)) ? { ...row, resource: ANYWHERE } : null,
    );
  });

  constructor(
    private readonly context: LoaderContext,
    private readonly importAccess: ImportAccessLoaders,
  ) {}

  ofJob(jobId: string): Promise<DataImportRecord | null> {
    return this.imports.load(jobId);
  }

  async digest({ importId, fileSha256 }: DataImportRecord): Promise<string> {
    return (await this.importAccess.mayReadDigest(importId)) ? fileSha256 : WITHHELD_TEXT;
  }

  entries(
    dataImport: DataImportRecord,
    request: PageRequest & { outcomes?: ImportOutcome[] | null },
  ): Promise<Page<ImportEntryRecord>> {
    return loadPage<Omit<ImportEntryRecord, 'resource'> & { undone: boolean }, ImportEntryRecord>(
      this.context.db,
      {
        name: 'importEntries',
        resource: ANYWHERE,
        columns: sql`n.*, p.label AS participant_label, ${undoneCondition(dataImport)} AS undone`,
        from: ENTRIES,
        where: [
          this.scope(dataImport),
          sql`${outcomeSql(dataImport)} = ANY(${request.outcomes ?? IMPORT_OUTCOMES})`,
        ],
        order: (['line', 'grouping', 'position'] as const).map((name) => [
          COLUMN[name],
          'int',
          (row) => row[name],
        ]),
        build: ({ undone, ...row }) => ({
          ...row,
          ...(undone && { ...UNDONE, outcome: 'SKIPPED' }),
          resource: ANYWHERE,
        }),
      },
      request,
    );
  }

  async counts(dataImport: DataImportRecord): Promise<OutcomeCount[]> {
    const rows = await this.context.db.query<OutcomeCount>(sql`
      SELECT ${outcomeSql(dataImport)} AS outcome, count(*)::int AS count FROM ${ENTRIES} WHERE ${this.scope(dataImport)} GROUP BY 1`);
    return IMPORT_OUTCOMES.map((outcome) => ({
      outcome,
      count: rows.find((row) => row.outcome === outcome)?.count ?? 0,
      resource: ANYWHERE,
    }));
  }

  /**
   * Hides the entries about participants who have since left the caller's sites, and the log of an all-or-nothing
   * import that is still running.
   */
  private scope({ importId, uncommitted, finished }: DataImportRecord): Sql {
    return sql`n.import_id = ${importId} AND ${finished || !uncommitted}
      AND (p.id IS NULL OR ${this.context.access.scope('PARTICIPANT_VIEW', PARTICIPANT_SCOPE_COLUMNS)})`;
  }
}
