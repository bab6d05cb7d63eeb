import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { ActorKind, DataQueryStatus, EventDate } from './enums.js';

@Entity('data_queries')
export class DataQueryEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') environmentId!: string;
  @Column('uuid') participantId!: string;
  /** The participant's current site. Database triggers keep it up to date. */
  @Column('uuid', { nullable: true }) siteId!: string | null;
  @Column('uuid') eventId!: string;
  @Column('uuid', { nullable: true }) formId!: string | null;
  @Column('text', { nullable: true }) itemOid!: string | null;
  @Column('int') row!: number;
  @Column('text') status!: DataQueryStatus;
  @Column('text', { nullable: true }) eventDate!: EventDate | null;
  @Column('uuid', { nullable: true }) assigneeId!: string | null;
  /** The check that raised the query, if any. The check also closes the query once the value passes. */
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
  /** Whether the text is encrypted, as it is for a query on a contact item. Unrelated to sealed tags. */
  sealed: boolean;
}
