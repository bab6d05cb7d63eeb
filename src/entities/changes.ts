// The words of the change feed and of webhooks, as they are stored and shown.

export const CHANGE_KINDS = ['PARTICIPANT', 'EVENT', 'FORM', 'DATA_QUERY'] as const;
export type ChangeKind = (typeof CHANGE_KINDS)[number];

/** A change lists the parts that it touched: items by their OIDs, and these two. */
export const WHOLE_RECORD = '';
export const CONTACT_DETAILS = '@contact';

/** For changes, and for the log of their deliveries. */
export const RETENTION_DAYS = 30;

export const DELIVERY_STATUSES = ['PENDING', 'DELIVERED', 'DROPPED'] as const;
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number];

export type MessageType = 'records.changed' | 'records.missed';
