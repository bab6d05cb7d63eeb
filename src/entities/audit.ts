import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { ActivityType, ActorKind, AuditType } from './enums.js';

/** A row of `audit_entries`. */
export interface AuditEntryRow {
  stream: string;
  sequence: number;
  at: Date;
  type: AuditType;
  actorKind: ActorKind;
  actorId: string | null;
  actorName: string;
  environmentId: string | null;
  participantId: string | null;
  eventId: string | null;
  formId: string | null;
  /** Any other record that the entry is about: a query, a site, an account. */
  subjectId: string | null;
  /** An item's OID, or the name of a contact field. */
  field: string | null;
  row: number | null;
  oldValue: string | null;
  newValue: string | null;
  reason: string | null;
  /** The restricted items that the same save touched. The reason may speak of them. */
  reasonCovers: string[] | null;
  /** The values and the reason are encrypted, because they are contact data. */
  sealed: boolean;
  mac: string;
}

/**
 * A row of `audit_streams`.
 * The end of a chain. Writers queue on this row, and its seal shows when entries were cut off.
 */
export interface AuditStreamRow {
  stream: string;
  sequence: number;
  at: Date;
  mac: string;
  seal: string;
}

/** Sign-ins and refusals: what users did that changed no data. */
@Entity('activity_log')
export class ActivityEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('timestamptz') at!: Date;
  @Column('uuid', { nullable: true }) userId!: string | null;
  @Column('text') type!: ActivityType;
  @Column('text', { nullable: true }) detail!: string | null;
}
