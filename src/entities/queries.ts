import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { ActorKind, DataQueryStatus, EventDate } from './enums.js';

@Entity('data_queries')
export class DataQueryEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') environmentId!: string;
  @Column('uuid') participantId!: string;
  /** The participant's present site, which triggers keep. */
  @Column('uuid', { nullable: true }) siteId!: string | null;
  @Column('uuid') eventId!: string;
  @Column('uuid', { nullable: true }) formId!: string | null;
  @Column('text', { nullable: true }) itemOid!: string | null;
  @Column('int') row!: number;
  @Column('text') status!: DataQueryStatus;
  @Column('text', { nullable: true }) eventDate!: EventDate | null;
  @Column('uuid', { nullable: true }) assigneeId!: string | null;
  /** Raised by a check, which also closes it once the value passes. */
  @Column('text', { nullable: true }) checkName!: string | null;
  @Column('timestamptz') openedAt!: Date;
  @Column('timestamptz', { nullable: true }) closedAt!: Date | null;
}

/** A row of `data_query_entries`. */
export interface DataQueryEntryRow {
  dataQueryId: string;
  position: number;
  at: Date;
  actorKind: ActorKind;
  actorId: string | null;
  actorName: string;
  status: DataQueryStatus;
  assigneeId: string | null;
  text: string | null;
  /** The text is encrypted, because it is about a contact item. */
  sealed: boolean;
}
