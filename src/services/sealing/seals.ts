// Once Production has data under a sealed tag, only an Admin or a holder of the tag may expose or overwrite that
// data.
import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import { ApiError } from '../../errors.js';
import type { Access } from '../../permissions/access.js';
import type { Action } from '../../permissions/actions.js';
import { unblockedResourceAt } from '../../permissions/compare.js';
import { forbidden } from '../../permissions/explain.js';
import type { Transaction } from '../core/transaction.js';
import { mayWidenOwnAccess } from '../escalation/own-access.js';
import { findExistingData } from './existing-data.js';

/** Where a tag must be held. Without a site, the role must cover the whole environment. */
export interface TagScope {
  environmentId: string;
  siteId?: string | null;
}

/** Whether the caller controls a tag: they can read under it, or are an Admin who is not using an API token. */
export function controlsTag(
  access: Access,
  { environmentId, siteId = null }: TagScope,
  tag: string,
): boolean {
  const { principal } = access;
  if (principal.kind === 'USER' && mayWidenOwnAccess(principal)) return true;
  return access.can('FORM_READ', unblockedResourceAt(environmentId, siteId, [tag]));
}

/** Returns those of `tags` that are sealed and have data in this environment. Nothing is sealed in Test. */
export async function findActiveSeals(
  db: Queryable,
  environmentId: string,
  tags: readonly string[],
): Promise<string[]> {
  if (tags.length === 0) return [];
  const rows = await db.query<{ name: string }>(sql`
    SELECT t.name FROM permission_tags t JOIN environments v ON v.study_id = t.study_id
    WHERE v.id = ${environmentId} AND v.kind = 'PRODUCTION' AND t.sealed AND t.name = ANY(${tags}) ORDER BY t.name`);
  const sealed = rows.map(({ name }) => name);
  if (sealed.length === 0) return [];
  const { locations } = await findExistingData(db, environmentId, sealed);
  return sealed.filter((tag) => locations.some((location) => location.tags.includes(tag)));
}

/** Denies `action` if one of these tags is sealed and has data, and the caller does not control it. */
export async function requireSealHolder(
  tx: Transaction,
  action: Action,
  scope: TagScope,
  tags: readonly string[],
): Promise<void> {
  const uncontrolledTags = tags.filter((tag) => !controlsTag(tx.access, scope, tag));
  const sealed = await findActiveSeals(tx, scope.environmentId, uncontrolledTags);
  if (sealed.length === 0) return;
  const { message, extensions } = forbidden(action, 'TAG_SEALED');
  throw new ApiError('FORBIDDEN', `${message} The tag is "${sealed.join('", "')}".`, extensions);
}
