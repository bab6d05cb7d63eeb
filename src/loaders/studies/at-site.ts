import sql from 'sql-template-tag';
import { siteResource, type Resource } from '../../permissions/resource.js';
import type { EnvironmentRecord } from './environments.js';

/** For what belongs to the environment and is only shared at a site, whose own status is therefore left out. */
export const resourceAtSite = (environment: EnvironmentRecord, siteId: string | null): Resource =>
  siteResource({ ...environment, siteId, siteStatus: null });

/** For work lists: neither the participant `p` nor their site is removed. */
export const PARTICIPANT_IN_USE = sql`NOT p.removed AND NOT EXISTS (SELECT FROM sites s WHERE s.id = p.site_id AND s.removed)`;
