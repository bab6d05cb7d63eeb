import { baseRole } from '../../src/permissions/principal.js';
import { ANYWHERE } from '../../src/permissions/resource.js';

// Builders of principals and resources for permission tests. The environment is "e" by default.

export const grant = (base, siteIds = [], { environmentId = 'e', tagLevels = {}, ...settings } = {}) => ({
  environmentId,
  role: { ...baseRole(base), tagLevels: new Map(Object.entries(tagLevels)), ...settings },
  siteIds: new Set(siteIds),
});

export const user = (...grants) => ({ kind: 'USER', id: 'me', name: 'me', admin: false, grants });
export const admin = (...grants) => ({ ...user(...grants), admin: true });

export const at = (siteId, more = {}) => ({
  ...ANYWHERE,
  place: { kind: 'site', environmentId: 'e', siteId },
  ...more,
});

/** Returns a statement's SQL with its parameter values inlined. */
export const inlineSqlValues = ({ text, values }) =>
  text.replace(/\$(\d+)/g, (_, at) => JSON.stringify(values[at - 1]));
