import type { AuditType } from './enums.js';

/** Maps each mutable field of a clinical record to the type of audit entry that a change to it writes. */
export const AUDITED_FIELDS = {
  Participant: {
    label: 'PARTICIPANT_LABEL',
    siteId: 'PARTICIPANT_SITE',
    removed: 'PARTICIPANT_REMOVED',
    signed: 'PARTICIPANT_SIGNED',
  },
  Event: {
    startDate: 'EVENT_START_DATE',
    endDate: 'EVENT_END_DATE',
    status: 'EVENT_STATUS',
    locked: 'EVENT_LOCKED',
    removed: 'EVENT_REMOVED',
    signed: 'EVENT_SIGNED',
  },
  Form: {
    status: 'FORM_STATUS',
    versionOid: 'FORM_VERSION',
    removed: 'FORM_REMOVED',
    verification: 'FORM_VERIFICATION',
    consent: 'FORM_CONSENT',
  },
} as const satisfies Record<string, Record<string, AuditType>>;
