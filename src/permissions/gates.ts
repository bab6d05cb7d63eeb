import type { Module } from '../entities/enums.js';
import type { Action } from './actions.js';
import { CONDITIONS, type Condition, type Resource } from './resource.js';

const allBut = (...harmless: Condition[]): ReadonlySet<Condition> =>
  new Set(CONDITIONS.filter((condition) => condition !== 'CONSENT_SIGNED' && !harmless.includes(condition)));

const HALTED: Condition[] = ['EVENT_SKIPPED', 'EVENT_STOPPED'];

/** The conditions that block each write. No status blocks reading. */
const STATUS_GATES: [blockers: ReadonlySet<Condition>, actions: Action[]][] = [
  [
    allBut(),
    [
      'PARTICIPANT_ADD',
      'PARTICIPANT_REASSIGN',
      'PARTICIPANT_SIGN',
      'PARTICIPANT_INVITE',
      'PARTICIPANT_EDIT_MANUAL_ID',
      'PARTICIPANT_EDIT_GENERATED_ID',
      'VISIT_ADD',
      'COMMON_FORM_ADD',
      'EVENT_SCHEDULE',
      'FORM_REASSIGN_VERSION',
      'CRF_MIGRATE',
      'IMPORT_XML',
      'IMPORT_TABULAR',
      'TRANSFORMATION_IMPORT',
      'CONSENT_COUNTERSIGN',
      'CONSENT_WITHDRAW',
      'CONSENT_REASSIGN_VERSION',
    ],
  ],
  // A signed consent blocks its own values, and nothing else.
  [new Set(CONDITIONS), ['FORM_EDIT', 'OWN_FORMS_EDIT', 'OWN_CONSENT_SIGN']],
  [allBut(...HALTED), ['EVENT_EDIT_DATES', 'EVENT_CHANGE_STATUS']],
  // An action that undoes a condition is not blocked by it.
  [allBut('PARTICIPANT_REMOVED'), ['PARTICIPANT_REMOVE']],
  [allBut(...HALTED, 'EVENT_REMOVED'), ['EVENT_REMOVE']],
  [allBut(...HALTED, 'FORM_REMOVED'), ['FORM_REMOVE', 'REVIEW_TABLE_REMOVE_FORMS']],
  // Signing changes no data, so a locked event can still be signed.
  [allBut(...HALTED, 'EVENT_LOCKED'), ['EVENT_LOCK', 'EVENT_SIGN']],
  // Review goes on while a study or site is frozen.
  [
    allBut(...HALTED, 'STUDY_FROZEN', 'SITE_FROZEN'),
    [
      'QUERY_WRITE',
      'QUERY_CLOSE',
      'ANNOTATION_ADD',
      'REVIEW_TABLE_CLOSE_QUERIES',
      'SDV_VERIFY',
      'CODING_CODE',
      'CODING_REVIEW',
    ],
  ],
  [new Set(['STUDY_NOT_PUBLISHED']), ['BUILD_ACCESS_GO']],
];

const MODULE_GATES: [Module, Action[]][] = [
  ['PARTICIPATE', ['PARTICIPANT_INVITE']],
  [
    'CONSENT',
    [
      'OWN_CONSENT_SIGN',
      'CONSENT_VIEW',
      'CONSENT_VIEW_ATTESTATION',
      'CONSENT_COUNTERSIGN',
      'CONSENT_WITHDRAW',
      'CONSENT_REASSIGN_VERSION',
    ],
  ],
  ['CODING', ['CODING_CODE', 'CODING_REVIEW']],
  [
    'TRANSFORMATION',
    [
      'TRANSFORMATION_VIEW',
      'TRANSFORMATION_UPLOAD',
      'TRANSFORMATION_RUN',
      'TRANSFORMATION_REJECT',
      'TRANSFORMATION_IMPORT',
    ],
  ],
];

const byAction = <T>(gates: [T, Action[]][]): ReadonlyMap<Action, T> =>
  new Map(gates.flatMap(([gate, actions]) => actions.map((action) => [action, gate] as const)));

const blockersOf = byAction(STATUS_GATES);
const moduleOf = byAction(MODULE_GATES);

export const dependsOnState = (action: Action): boolean => blockersOf.has(action) || moduleOf.has(action);

/**
 * `writing` matters where one row of the matrix covers both reading and writing, as CONTACT_MANAGE does:
 * the write is then blocked by every condition.
 */
export function blocker(
  action: Action,
  resource: Resource,
  writing: boolean,
): Condition | 'MODULE_OFF' | undefined {
  const module = moduleOf.get(action);
  if (module && !resource.modules.includes(module)) return 'MODULE_OFF';
  if (writing && action === 'CONTACT_MANAGE') return resource.conditions[0];
  const blockers = blockersOf.get(action);
  return blockers && resource.conditions.find((condition) => blockers.has(condition));
}
