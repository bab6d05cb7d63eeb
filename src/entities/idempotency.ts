import { Column, Entity, PrimaryColumn } from 'typeorm';

@Entity('idempotency_keys')
export class IdempotencyKeyEntity {
  @PrimaryColumn('text') keyHash!: string;
  @Column('text') fingerprint!: string;
  /** The IDs that each committed mutation gave, by its position in the request. */
  @Column('jsonb') steps!: Record<number, unknown[]>;
  @Column('timestamptz') expiresAt!: Date;
}
