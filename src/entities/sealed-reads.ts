import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { ActorKind, ReadPath } from './vocabulary.js';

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

/** A reader's first read on one day of a participant's values under a sealed tag. It holds no value. */
@Entity('sealed_reads')
export class SealedReadEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') environmentId!: string;
  @Column('text') tag!: string;
  /** Null for a queued file, whose rows need not belong to enrolled participants. */
  @Column('uuid', { nullable: true }) participantId!: string | null;
  @Column('text') readerKind!: ActorKind;
  /** Null for the operator. */
  @Column('uuid', { nullable: true }) readerId!: string | null;
  @Column('text') readerName!: string;
  @Column('text') path!: ReadPath;
  @Column('timestamptz') at!: Date;
  /** In UTC. */
  @Column('date') day!: string;
}
