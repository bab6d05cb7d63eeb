import { Column, Entity, PrimaryColumn } from 'typeorm';

/** Written on the primary and awaited on a replica, which then has everything that was committed before it. */
@Entity('replica_markers')
export class ReplicaMarkerEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('timestamptz') createdAt!: Date;
}
