import type { ActorKind, ReadPath } from './enums.js';

/** What a list or a report looked through, whatever it found. The IDs are the API's, and each one narrows it. */
export interface Search {
  siteIds?: readonly string[] | null;
  participantId?: string | null;
  eventId?: string | null;
  formId?: string | null;
  formOid?: string | null;
  /** The tags of each item that it shows. If left out: those of every form and item. */
  tagSets?: readonly (readonly string[])[];
}

/**
 * A row of `sealed_reads`.
 * A reader's first read on one day of a participant's values under a sealed tag. It holds no value.
 */
export interface SealedReadRow {
  id: string;
  environmentId: string;
  tag: string;
  /** Null for a queued file, whose rows need not belong to enrolled participants. */
  participantId: string | null;
  readerKind: ActorKind;
  /** Null for the operator. */
  readerId: string | null;
  readerName: string;
  path: ReadPath;
  at: Date;
  /** In UTC. */
  day: string;
}
