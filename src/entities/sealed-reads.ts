import type { ActorKind, ReadPath } from './enums.js';

/** The data that a list or report searched, whatever it found. Each ID is a GraphQL node ID that narrows the scope. */
export interface SearchScope {
  siteIds?: readonly string[] | null;
  participantId?: string | null;
  eventId?: string | null;
  formId?: string | null;
  formOid?: string | null;
  /** The tags of each item that is shown. Defaults to the tags of every form and item. */
  tagSets?: readonly (readonly string[])[];
}

/**
 * A row of `sealed_reads`: a reader's first read, on a given day, of a participant's values under a sealed tag. It
 * stores no item value.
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
  /** The date of the read, in UTC. */
  day: string;
}
