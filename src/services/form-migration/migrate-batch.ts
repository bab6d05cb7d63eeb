import sql from 'sql-template-tag';
import type { VersionDesign } from '../../domain/design/model.js';
import { invalidInput } from '../../errors.js';
import { BYTE_ORDER_MARK, CSV_MEDIA_TYPE, csvLine, type CsvCell } from '../../formats/csv.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../../loaders/casebooks/participants.js';
import { nodeId, parseUuids } from '../../loaders/core/ids.js';
import { allOf } from '../../loaders/core/paging.js';
import { REASON_TEXTS } from '../../permissions/explain.js';
import { optionalText } from '../core/input.js';
import { transactWithLock } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { requireDesignForm, throwIfProblems } from '../design/parts.js';
import type { FileContents } from '../files/contents.js';
import { generateFile } from '../files/generate.js';
import type { JobKind, JobRun } from '../jobs/job.js';
import { skipIfAccessLost } from '../jobs/lost-access.js';
import { enqueue, type JobRef } from '../jobs/queue.js';
import { migrationBreaksSeal } from '../sealing/migration.js';
import { applyVersion, migrationProblem, versionChangeAction } from './migrate.js';

export interface MigrationRequest {
  environmentId: string;
  formOid: string;
  fromVersionOid: string;
  toVersionOid: string;
  siteIds?: string[] | null;
  eventOids?: string[] | null;
  dryRun?: boolean | null;
  reason?: string | null;
}

const REPORT_HEADER = [
  'Participant',
  'Event',
  'Occurrence',
  'Outcome',
  'Why not',
  'Items retained but not shown',
];

/**
 * Returns the node IDs of the forms to migrate. Forms that the requester may not read are neither moved nor reported.
 */
async function findFormsToMigrate(tx: Transaction, request: MigrationRequest): Promise<string[]> {
  const rows = await tx.query<{ id: string }>(sql`
    SELECT f.id FROM participants p JOIN events e ON e.participant_id = p.id JOIN forms f ON f.event_id = e.id
      JOIN design_tags d ON (d.environment_id, d.event_oid, d.form_oid, d.item_oid) = (p.environment_id, e.oid, f.oid, '')
    WHERE ${allOf([
      sql`p.environment_id = ${request.environmentId} AND f.oid = ${request.formOid} AND f.version_oid = ${request.fromVersionOid}`,
      sql`f.status <> 'NOT_STARTED'`,
      tx.access.scope('FORM_READ', { ...PARTICIPANT_SCOPE_COLUMNS, tags: sql`d.tags` }),
      request.siteIds ? sql`p.site_id = ANY(${parseUuids(request.siteIds, 'Site')})` : sql`TRUE`,
      request.eventOids ? sql`e.oid = ANY(${request.eventOids})` : sql`TRUE`,
    ])}
    ORDER BY p.label, e.oid, e.repeat, f.repeat`);
  return rows.map(({ id }) => nodeId({ type: 'Form', id }));
}

/**
 * Migrates one form and returns its row of the report. Each form has its own transaction, so that the batch never
 * blocks data entry.
 */
function migrateOne(
  job: JobRun,
  request: MigrationRequest,
  formId: string,
  contents: FileContents,
): Promise<CsvCell[]> {
  return transactWithLock(job, 'Form', formId, async (tx, form) => {
    const { event, resource } = form;
    const denial = (['CRF_MIGRATE', versionChangeAction(form)] as const)
      .map((action) => tx.access.decide(action, resource))
      .find(({ allowed }) => !allowed);
    const versionProblem =
      form.versionOid === request.fromVersionOid ? undefined : 'The form has changed version meanwhile.';
    const problem = denial
      ? `Refused: ${REASON_TEXTS[denial.reason]}.`
      : (versionProblem ?? migrationProblem(form, request.toVersionOid));
    const locationCells = [event.participant.label, event.design.name, event.repeat];
    contents.record('FORM_READ', event.participant, [event.oid, form.oid, '']);
    if (problem) return [...locationCells, 'Skipped', problem, ''];
    if (await migrationBreaksSeal(tx, form, request.toVersionOid))
      return [...locationCells, 'Skipped', `Refused: ${REASON_TEXTS.TAG_SEALED}.`, ''];

    const retained = new Set(
      (await tx.loaders.items.retained(form, request.toVersionOid)).map(({ oid }) => oid),
    );
    for (const oid of retained) contents.record('FORM_READ', event.participant, [event.oid, form.oid, oid]);
    if (!request.dryRun) await applyVersion(tx, form, request.toVersionOid, request.reason ?? null);
    return [...locationCells, request.dryRun ? 'Would be moved' : 'Moved', '', [...retained].join(' ')];
  });
}

export const FORMS_MIGRATE: JobKind<MigrationRequest> = {
  name: 'FORMS_MIGRATE',
  description: 'Moves forms to another version, and reports on each as CSV.',
  run: (job, request) =>
    generateFile(job, {
      action: 'CRF_MIGRATE',
      environmentId: request.environmentId,
      mediaType: CSV_MEDIA_TYPE,
      async make({ tx, contents, write }) {
        contents.search = { siteIds: request.siteIds, formOid: request.formOid };
        await write(BYTE_ORDER_MARK + csvLine(REPORT_HEADER));
        const formIds = await findFormsToMigrate(tx, request);
        for (const [index, formId] of formIds.entries()) {
          const line = await skipIfAccessLost(job, () => migrateOne(job, request, formId, contents));
          if (line) await write(csvLine(line));
          await job.progress(index + 1, formIds.length);
        }
        return request.dryRun ? 'migration-dry-run.csv' : 'migration.csv';
      },
    }),
};

export function requestMigration(caller: Caller, input: MigrationRequest): Promise<JobRef> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    tx.access.require('CRF_MIGRATE', environment.resource);
    const { source, events } = await tx.loaders.environments.design(environment);
    const form = requireDesignForm(source, input.formOid);
    const findVersion = (oid: string): VersionDesign | undefined =>
      form.versions.find((each) => each.oid === oid);
    if (!findVersion(input.fromVersionOid))
      throw invalidInput(
        'INVALID',
        'fromVersionOid',
        `${form.name} has no version "${input.fromVersionOid}".`,
      );
    const target = findVersion(input.toVersionOid);
    if (!target || target.archived || target.oid === input.fromVersionOid) {
      throw invalidInput('INVALID', 'toVersionOid', `Name another active version of ${form.name}.`);
    }
    throwIfProblems(
      'eventOids',
      (input.eventOids ?? []).flatMap((oid) => (events.has(oid) ? [] : `The design has no event "${oid}".`)),
    );
    for (const siteId of input.siteIds ?? []) {
      if ((await tx.loaders.require('Site', siteId)).environmentId !== environment.id)
        throw invalidInput('INVALID', 'siteIds', 'Every site must belong to this environment.');
    }
    return enqueue(tx, FORMS_MIGRATE, {
      ...input,
      environmentId: environment.id,
      reason: optionalText('reason', input.reason),
    });
  });
}
