import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { SignatureMeaning } from './enums.js';

@Entity('signatures')
export class SignatureEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') participantId!: string;
  /** Null for a signature on the whole participant. */
  @Column('uuid', { nullable: true }) eventId!: string | null;
  @Column('uuid') signerId!: string;
  @Column('text') signerName!: string;
  @Column('timestamptz') signedAt!: Date;
  @Column('text') meaning!: SignatureMeaning;
  @Column('text') attestation!: string;
  /** The version of the event or participant that the signer saw. */
  @Column('int') version!: number;
  /** The participant's audit chain, up to this entry, replays to the signed content. */
  @Column('int') auditSequence!: number;
  /** The items that the signer could read, by form id. */
  @Column('jsonb') covered!: Record<string, string[]>;
  @Column('text') mac!: string;
}
