import type { Action } from './generated';

/** The app's only permission check. The server has already weighed roles, sites, tags, locks and statuses. */
export const can = (record: { allowedActions: readonly Action[] }, action: Action) =>
  record.allowedActions.includes(action);
