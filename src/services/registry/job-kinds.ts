import { ACCESS_REPORT } from '../access/report.js';
import { SEALED_READS_REPORT } from '../access/sealed-reads-report.js';
import { ACTIVITY_LOG } from '../audit/activity-download.js';
import { AUDIT_DOWNLOAD } from '../audit/trail-download.js';
import { ARCHIVAL_CASEBOOK } from '../casebooks/archival.js';
import { ANNOTATED_CASEBOOK, BLANK_CASEBOOK } from '../casebooks/blank.js';
import { CASEBOOK } from '../casebooks/filled.js';
import { EXTRACT } from '../extracts/run.js';
import { FORMS_MIGRATE } from '../form-migration/migrate-batch.js';
import { ODM_IMPORT } from '../imports/odm.js';
import { TABLE_IMPORT } from '../imports/tables.js';
import type { JobKind } from '../jobs/job.js';
import { QUERIES_DOWNLOAD, QUERIES_PRINT } from '../queries/export.js';
import { REVIEW_TABLE_DOWNLOAD } from '../review-tables/download.js';
import { RULES_RUN } from '../rules/batch.js';
import { QUEUED_FILE_IMPORT } from '../transformations/import.js';
import { TRANSFORMATION } from '../transformations/transform.js';

export const JOB_KINDS: readonly JobKind<never>[] = [
  CASEBOOK,
  BLANK_CASEBOOK,
  ANNOTATED_CASEBOOK,
  ARCHIVAL_CASEBOOK,
  EXTRACT,
  QUERIES_DOWNLOAD,
  QUERIES_PRINT,
  FORMS_MIGRATE,
  RULES_RUN,
  REVIEW_TABLE_DOWNLOAD,
  ACCESS_REPORT,
  SEALED_READS_REPORT,
  ACTIVITY_LOG,
  AUDIT_DOWNLOAD,
  ODM_IMPORT,
  TABLE_IMPORT,
  TRANSFORMATION,
  QUEUED_FILE_IMPORT,
];
