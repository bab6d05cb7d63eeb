import { CONTACT, UNTAGGED } from '../domain/design/tags.js';
import type { Action } from './actions.js';
import { blocker } from './gates.js';
import { PARTICIPANT_NOTE, type Matrix, type Row } from './matrix.js';
import { tokenDenialReason } from './narrowing.js';
import { atLeast, grantsAt, levelOn, type Principal, type Role, type User } from './principal.js';
import { CONDITIONS, type Resource } from './resource.js';

export const REASONS = [
  'GRANTED',
  'NO_ROLE',
  'ROLE_LACKS_ACTION',
  'ADMIN_REQUIRED',
  'MANAGE_STUDY_REQUIRED',
  'CODING_PERMISSION_REQUIRED',
  'FORM_LEVEL_TOO_LOW',
  'WIDENS_OWN_ACCESS',
  'BEYOND_OWN_STUDY',
  'TAG_SEALED',
  'CONTENT_NOT_COVERED',
  'TOKEN_LACKS_ACTION',
  'PERSON_REQUIRED',
  'MODULE_OFF',
  ...CONDITIONS,
] as const;
export type Reason = (typeof REASONS)[number];

export interface Decision {
  readonly allowed: boolean;
  readonly reason: Reason;
}

/** What one role's cell says about a record with these tags. */
export function judgeRole(
  matrix: Matrix,
  row: Row,
  role: Role,
  admin: boolean,
  tags: readonly string[],
): Reason {
  const cell = row.cells[role.base];
  if (!cell) return 'ROLE_LACKS_ACTION';
  if (cell.admin && !admin) return 'ADMIN_REQUIRED';
  if (cell.manageStudy && !role.manageStudy) return 'MANAGE_STUDY_REQUIRED';
  if (
    cell.coding &&
    role.coding !== 'REVIEWER' &&
    (role.coding === 'NONE' || row.action === 'CODING_REVIEW')
  ) {
    return 'CODING_PERMISSION_REQUIRED';
  }
  return tags.every((tag) => atLeast(levelOn(matrix, role, tag), cell.level))
    ? 'GRANTED'
    : 'FORM_LEVEL_TOO_LOW';
}

/** The admin column needs no role, and never opens a tagged record. */
export const adminHolds = (row: Row, user: User, tags: readonly string[]): boolean =>
  user.admin &&
  row.cells.admin !== null &&
  tags.every((tag) => tag === UNTAGGED) &&
  !tokenDenialReason(user, row.action);

function judgeUser(matrix: Matrix, row: Row, user: User, { place, tags }: Resource): Reason {
  const bar = tokenDenialReason(user, row.action);
  if (bar) return bar;
  if (row.universal || adminHolds(row, user, tags)) return 'GRANTED';
  const reasons = grantsAt(user, place).map(({ role }) => judgeRole(matrix, row, role, user.admin, tags));
  if (reasons.includes('GRANTED')) return 'GRANTED';
  // Of several roles, the one that comes closest explains the refusal best.
  return reasons.find((reason) => reason !== 'ROLE_LACKS_ACTION') ?? reasons[0] ?? 'NO_ROLE';
}

// A participant's values take the same paths as anyone's, so these two are decided as the participant's own rows.
const OWN_ROWS: Partial<Record<Action, Action>> = {
  FORM_READ: 'OWN_FORMS_READ',
  FORM_EDIT: 'OWN_FORMS_EDIT',
};

export const isParticipantAction = (matrix: Matrix, action: Action): boolean =>
  matrix.rows[action].note === PARTICIPANT_NOTE;

function judgeParticipant(
  matrix: Matrix,
  action: Action,
  id: string,
  { place, ownerParticipantId: facing, tags, modules }: Resource,
): Reason {
  if (!isParticipantAction(matrix, OWN_ROWS[action] ?? action)) return 'ROLE_LACKS_ACTION';
  if (place.kind === 'anywhere') return 'GRANTED';
  if (!modules.includes('PARTICIPATE')) return 'MODULE_OFF';
  if (facing !== id) return 'NO_ROLE';
  // The form's tag, which comes first, is for staff. An item's own tag blinds the participant too.
  return tags.slice(1).every((tag) => tag === CONTACT || tag === UNTAGGED) ? 'GRANTED' : 'FORM_LEVEL_TOO_LOW';
}

function judge(matrix: Matrix, principal: Principal, action: Action, resource: Resource): Reason {
  if (principal.kind === 'OPERATOR') return 'GRANTED';
  if (principal.kind === 'PARTICIPANT') return judgeParticipant(matrix, action, principal.id, resource);
  return judgeUser(matrix, matrix.rows[action], principal, resource);
}

/** The one decision: may this principal take this action on this record, as it stands? */
export function decide(
  matrix: Matrix,
  principal: Principal,
  action: Action,
  resource: Resource,
  { writing = false } = {},
): Decision {
  const byMatrix = judge(matrix, principal, action, resource);
  const reason = byMatrix === 'GRANTED' ? (blocker(action, resource, writing) ?? byMatrix) : byMatrix;
  return { allowed: reason === 'GRANTED', reason };
}
