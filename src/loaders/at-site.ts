import { siteResource, type Resource } from '../permissions/resource.js';
import type { EnvironmentRecord } from './environments.js';

/** For what belongs to the environment and is only shared at a site, whose own status is therefore left out. */
export const resourceAtSite = (environment: EnvironmentRecord, siteId: string | null): Resource =>
  siteResource({ ...environment, siteId, siteStatus: null });
