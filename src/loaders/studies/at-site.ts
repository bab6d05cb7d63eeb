import sql from 'sql-template-tag';
import { siteResource, type Resource } from '../../permissions/resource.js';
import type { EnvironmentRecord } from './environments.js';

/**
 * Builds the resource for a record that belongs to the environment and is only shared with a site. The site's status
 * does not apply to such a record, so it is omitted.
 */
export const resourceAtSite = (environment: EnvironmentRecord, siteId: string | null): Resource =>
  siteResource({ ...environment, siteId, siteStatus: null });

/** SQL condition for work lists: neither the participant `p` nor their site is removed. */
export const PARTICIPANT_IN_USE = sql`NOT p.removed AND NOT EXISTS (SELECT FROM sites s WHERE s.id = p.site_id AND s.removed)`;
