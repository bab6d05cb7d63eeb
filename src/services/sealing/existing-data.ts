// Finds where an environment has data. Denials reveal the result, so it never depends on which items have values.
import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { ItemAddress } from '../../domain/design/model.js';
import { itemOidOf, type TableMapping } from '../../formats/tables/mapping.js';

/** An item of the live design with its tags. An empty `itemOid` stands for the form itself. */
export interface TaggedLocation extends ItemAddress {
  tags: string[];
}

export interface ExistingData {
  locations: TaggedLocation[];
  /** A queued file can have unmapped columns, which anyone who holds every tag of the design can read. */
  hasQueuedFile: boolean;
}

/** Returns the mappings that queued files were read with or are intended for. A file with neither yields null. */
async function loadQueuedMappings(db: Queryable, environmentId: string): Promise<(TableMapping | null)[]> {
  const rows = await db.query<{ definition: string | null }>(sql`
    SELECT DISTINCT t.definition FROM queued_files q
      LEFT JOIN transformations t ON t.id IN (q.intended_id, q.transformation_id)
    WHERE q.environment_id = ${environmentId}`);
  return rows.map(({ definition }) =>
    definition === null ? null : (JSON.parse(definition) as { mapping: TableMapping }).mapping,
  );
}

async function isImporting(db: Queryable, environmentId: string): Promise<boolean> {
  const rows = await db.query(sql`
    SELECT FROM imports i JOIN jobs j ON j.id = i.job_id
    WHERE i.environment_id = ${environmentId} AND NOT i.dry_run AND j.finished_at IS NULL LIMIT 1`);
  return rows.length > 0;
}

const mapsTo = (mapping: TableMapping, { eventOid, formOid, itemOid }: ItemAddress): boolean =>
  mapping.formOid === formOid &&
  (mapping.eventOid ?? eventOid) === eventOid &&
  mapping.columns.some((column) => itemOidOf(column) === itemOid);

/**
 * Returns the forms and items under any of these tags that have data, or are about to. A form that was ever saved or
 * queried counts with all its items, even if it was cleared or removed since, because the audit trail keeps its
 * values. A queued file without a mapping or an unfinished import could contain anything, so it counts for all.
 */
export async function findExistingData(
  db: Queryable,
  environmentId: string,
  tags: readonly string[],
): Promise<ExistingData> {
  const places = await db.query<TaggedLocation & { entered: boolean }>(sql`
    SELECT event_oid, form_oid, item_oid, tags, (event_oid, form_oid) IN (
      SELECT e.oid, f.oid FROM participants p JOIN events e ON e.participant_id = p.id JOIN forms f ON f.event_id = e.id
      WHERE p.environment_id = ${environmentId}
        AND (f.version > 0 OR f.status <> 'NOT_STARTED' OR EXISTS (SELECT FROM data_queries q WHERE q.form_id = f.id))
    ) AS entered
    FROM design_tags WHERE environment_id = ${environmentId} AND tags && ${tags}::text[]`);
  const mappings = await loadQueuedMappings(db, environmentId);
  const importing = await isImporting(db, environmentId);
  return {
    locations: places.filter(
      (location) =>
        location.entered ||
        importing ||
        mappings.some((mapping) => mapping === null || mapsTo(mapping, location)),
    ),
    hasQueuedFile: mappings.length > 0,
  };
}
