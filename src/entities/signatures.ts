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
  /** Replaying the participant's audit chain up to this sequence number reproduces the signed content. */
  @Column('int') auditSequence!: number;
  /** The OIDs of the items that the signer could read, keyed by form ID. */
  @Column('jsonb') covered!: Record<string, string[]>;
  @Column('text') mac!: string;
}
