// An API token is its owner, as they are now, with less. The matrix grants; nothing here ever does.
import type { Action } from './actions.js';
import { forbidden } from './explain.js';
import { reachesAllSites, type Grant, type Principal, type User } from './principal.js';

/** What takes a person: a signature, or a way to a credential, which would outlive the token and be wider than it. */
export const PERSONAL_ACTIONS: ReadonlySet<Action> = new Set([
  'EVENT_SIGN',
  'PARTICIPANT_SIGN',
  'CONSENT_COUNTERSIGN',
  // Its access code signs a participant in, and signs their consent.
  'PARTICIPANT_INVITE',
  'PROFILE_UPDATE',
  'LOGOUT',
  'USER_INVITE',
  'USER_EDIT',
  'USER_MANAGE_ADMINS',
  'MFA_RESET',
  'API_TOKEN_MANAGE',
  'SERVICE_ACCOUNT_MANAGE',
  'WEBHOOK_MANAGE',
] as const);

/** The actions whose effects stay within a site. Any other is study-wide, and closed to a token that names sites. */
export const SITE_ACTIONS: ReadonlySet<Action> = new Set([
  'PARTICIPANT_ADD',
  'PARTICIPANT_VIEW',
  'PARTICIPANT_REMOVE',
  'PARTICIPANT_REASSIGN',
  'PARTICIPANT_EDIT_MANUAL_ID',
  'PARTICIPANT_EDIT_GENERATED_ID',
  'CONTACT_MANAGE',
  'VISIT_ADD',
  'COMMON_FORM_ADD',
  'CASEBOOK_VIEW',
  'CASEBOOK_BLANK',
  'FORM_READ',
  'FORM_EDIT',
  'FORM_REASSIGN_VERSION',
  'FORM_REMOVE',
  'EVENT_SCHEDULE',
  'EVENT_VIEW',
  'EVENT_EDIT_DATES',
  'EVENT_LOCK',
  'EVENT_REMOVE',
  'EVENT_CHANGE_STATUS',
  'QUERY_VIEW_IN_RECORD',
  'QUERY_VIEW',
  'QUERY_DOWNLOAD',
  'QUERY_PRINT',
  'QUERY_WRITE',
  'QUERY_CLOSE',
  'ANNOTATION_ADD',
  'IMPORT_XML',
  'IMPORT_TABULAR',
  'CONSENT_VIEW',
  'CONSENT_VIEW_ATTESTATION',
  'CONSENT_WITHDRAW',
  'CONSENT_REASSIGN_VERSION',
  'TRANSFORMATION_VIEW',
  'TRANSFORMATION_UPLOAD',
  'TRANSFORMATION_RUN',
  'TRANSFORMATION_REJECT',
  'TRANSFORMATION_IMPORT',
  'SDV_VERIFY',
  'SDV_VIEW_FORM',
  'SDV_VIEW_ITEMS',
  'REVIEW_TABLE_VIEW',
  'REVIEW_TABLE_REMOVE_FORMS',
  'REVIEW_TABLE_CLOSE_QUERIES',
  'SITE_VIEW_DETAILS',
  'AUDIT_VIEW',
  'DATASET_CREATE',
  'DATASET_EDIT',
  'DATASET_VIEW',
  'DATASET_REMOVE',
  'DATASET_RUN',
  'EXTRACT_MANAGE',
  'PROGRESS_VIEW',
  'LINK_SUPPORT',
] as const);

export interface TokenSite {
  readonly id: string;
  readonly environmentId: string;
}

/** What a token was narrowed to when it was made. */
export interface Narrowing {
  readonly id: string;
  readonly actions: readonly Action[];
  /** Null for wherever its owner reaches. */
  readonly sites: readonly TokenSite[] | null;
}

/** Each site stays with the role that judges it for the owner. */
function confine({ grants }: User, sites: readonly TokenSite[]): Grant[] {
  const siteRoles = grants.filter((grant) => !reachesAllSites(grant));
  return grants.flatMap((grant) => {
    const judges = (id: string): boolean =>
      reachesAllSites(grant) ? !siteRoles.some(({ siteIds }) => siteIds.has(id)) : grant.siteIds.has(id);
    const kept = sites.filter(({ id, environmentId }) => environmentId === grant.environmentId && judges(id));
    return kept.length === 0
      ? []
      : [{ ...grant, siteIds: new Set(kept.map(({ id }) => id)), confined: true }];
  });
}

/**
 * With sites, every role becomes one that holds at those sites alone, and being an Admin, which has no site, counts
 * for nothing. So whatever reads a user's grants is narrowed without knowing of tokens.
 */
export function narrow(owner: User, { id, actions, sites }: Narrowing): User {
  if (sites === null) return { ...owner, token: { id, actions: new Set(actions), confined: false } };
  return {
    ...owner,
    admin: false,
    grants: confine(owner, sites),
    token: { id, actions: new Set(actions.filter((action) => SITE_ACTIONS.has(action))), confined: true },
  };
}

/** Why a token or a service account may not take an action, whatever the matrix gives. */
export function tokenDenialReason(
  { token, service }: User,
  action: Action,
): 'PERSON_REQUIRED' | 'TOKEN_LACKS_ACTION' | null {
  if (!token && !service) return null;
  if (PERSONAL_ACTIONS.has(action)) return 'PERSON_REQUIRED';
  return token && !token.actions.has(action) ? 'TOKEN_LACKS_ACTION' : null;
}

/** Refuses a token that was not given all that it takes to read a form's values. A role is not judged here. */
export function requireTokenReads(principal: Principal): void {
  if (principal.kind !== 'USER') return;
  for (const action of ['PARTICIPANT_VIEW', 'EVENT_VIEW', 'FORM_READ'] as const) {
    const bar = tokenDenialReason(principal, action);
    if (bar) throw forbidden(action, bar);
  }
}
