import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { ActivityType, ActorKind, AuditType } from './vocabulary.js';

@Entity('audit_entries')
export class AuditEntryEntity {
  @PrimaryColumn('text') stream!: string;
  @PrimaryColumn('int') sequence!: number;
  @Column('timestamptz') at!: Date;
  @Column('text') type!: AuditType;
  @Column('text') actorKind!: ActorKind;
  @Column('uuid', { nullable: true }) actorId!: string | null;
  @Column('text') actorName!: string;
  @Column('uuid', { nullable: true }) environmentId!: string | null;
  @Column('uuid', { nullable: true }) participantId!: string | null;
  @Column('uuid', { nullable: true }) eventId!: string | null;
  @Column('uuid', { nullable: true }) formId!: string | null;
  /** Any other record that the entry is about: a query, a site, an account. */
  @Column('uuid', { nullable: true }) subjectId!: string | null;
  /** An item's OID, or the name of a contact field. */
  @Column('text', { nullable: true }) field!: string | null;
  @Column('int', { nullable: true }) row!: number | null;
  @Column('text', { nullable: true }) oldValue!: string | null;
  @Column('text', { nullable: true }) newValue!: string | null;
  @Column('text', { nullable: true }) reason!: string | null;
  /** The restricted items that the same save touched. The reason may speak of them. */
  @Column('text', { array: true, nullable: true }) reasonCovers!: string[] | null;
  /** The values and the reason are encrypted, because they are contact data. */
  @Column('boolean') sealed!: boolean;
  @Column('text') mac!: string;
}

/** The end of a chain. Writers queue on this row, and its seal shows when entries were cut off. */
@Entity('audit_streams')
export class AuditStreamEntity {
  @PrimaryColumn('text') stream!: string;
  @Column('int') sequence!: number;
  @Column('timestamptz') at!: Date;
  @Column('text') mac!: string;
  @Column('text') seal!: string;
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
