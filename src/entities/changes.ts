// The constants that the change feed and webhooks store and expose.

export const CHANGE_KINDS = ['PARTICIPANT', 'EVENT', 'FORM', 'DATA_QUERY'] as const;
export type ChangeKind = (typeof CHANGE_KINDS)[number];

/** A change lists the parts that it touched. A part is an item's OID, or one of these two markers. */
export const WHOLE_RECORD = '';
export const CONTACT_DETAILS = '@contact';

/** How long changes and webhook delivery logs are kept. */
export const RETENTION_DAYS = 30;

export const DELIVERY_STATUSES = ['PENDING', 'DELIVERED', 'DROPPED'] as const;
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number];

export type MessageType = 'records.changed' | 'records.missed';
