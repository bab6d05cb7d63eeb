// Which audit entries a caller can list. The rest are left out in SQL, so that they are never counted or paged.
import sql, { type Sql } from 'sql-template-tag';
import { UNTAGGED_ONLY } from '../../domain/design/tags.js';
import type { AuditEntryRow } from '../../entities/audit.js';
import type { AuditType } from '../../entities/enums.js';
import type { Access } from '../../permissions/access.js';
import { AT_PARTICIPANT } from '../casebooks/participants.js';
import { allOf } from '../core/paging.js';
import { queryScope } from './query-filter.js';

const DISCUSSION: AuditType[] = ['DATA_QUERY_STATUS', 'DATA_QUERY_ASSIGNEE', 'ANNOTATION', 'IMPORTED_NOTE'];

/** The OID of the item that the entry `a` is about, or '' for a whole form or event. */
const ITEM_OID = sql`CASE WHEN a.form_id IS NULL OR a.type = 'FORM_ADDED' THEN '' ELSE coalesce(a.field, '') END`;

/** True if `condition` holds for the tags `d` of some item in the form of the entry `a` whose OID matches `oids`. */
const anyItem = (oids: Sql, condition: Sql): Sql => sql`EXISTS (
  SELECT FROM events e LEFT JOIN forms f ON f.id = a.form_id
    JOIN design_tags d ON (d.environment_id, d.event_oid, d.form_oid) = (a.environment_id, e.oid, coalesce(f.oid, ''))
  WHERE e.id = a.event_id AND d.item_oid = ${oids} AND ${condition})`;

const readableTags = (access: Access): Sql =>
  access.scope('FORM_READ', { ...AT_PARTICIPANT, tags: sql`d.tags` });

/** Most entries are about items that are tagged nowhere in the design, and need no look-up of their form. */
const readableSubject = (access: Access, environmentId: string): Sql => sql`(
  ${access.scope('FORM_READ', AT_PARTICIPANT)} AND ${ITEM_OID} NOT IN (
    SELECT item_oid FROM design_tags WHERE environment_id = ${environmentId} AND tags <> ${UNTAGGED_ONLY}::text[])
  OR ${anyItem(ITEM_OID, readableTags(access))})`;

/**
 * A condition on the entry `a` and its participant `p`. An entry that the caller may not read is not listed, since its
 * existence depends on the hidden value. The `RESTRICTED_SAVE` entry of a person's save is listed in its place.
 */
export function listedEntries(access: Access, environmentId: string): Sql {
  const readsContact = access.scope('CONTACT_MANAGE', AT_PARTICIPANT);
  const lacksCoveredItem = anyItem(sql`ANY(a.reason_covers)`, sql`${readableTags(access)} IS NOT TRUE`);
  return allOf([
    sql`CASE
      WHEN a.type = 'RESTRICTED_SAVE' THEN a.actor_kind NOT IN ('SYSTEM', 'RULE')
        AND CASE WHEN a.form_id IS NULL THEN ${readsContact} IS NOT TRUE ELSE ${lacksCoveredItem} END
      WHEN a.form_id IS NULL THEN NOT a.sealed OR ${readsContact}
      WHEN a.type = 'IMPORTED_AUDIT_RECORD' AND ${lacksCoveredItem} THEN FALSE
      ELSE ${readableSubject(access, environmentId)} END`,
    sql`a.type <> ALL(${DISCUSSION}) OR ${anyItem(ITEM_OID, queryScope(access, AT_PARTICIPANT))}`,
  ]);
}

/** The type under which an entry is listed. A withheld entry has the type of the entries that it stands for. */
export function listedType({ type, formId }: AuditEntryRow): AuditType {
  if (type !== 'RESTRICTED_SAVE') return type;
  return formId === null ? 'PARTICIPANT_CONTACT' : 'ITEM_VALUE';
}

/** `listedType` in SQL, for the entry `a`. */
export const LISTED_TYPE = sql`CASE WHEN a.type <> 'RESTRICTED_SAVE' THEN a.type
  WHEN a.form_id IS NULL THEN 'PARTICIPANT_CONTACT' ELSE 'ITEM_VALUE' END`;
