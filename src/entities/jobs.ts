import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { JobStatus, LogLevel } from './vocabulary.js';

@Entity('jobs')
export class JobEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('text') kind!: string;
  @Column('uuid') requesterId!: string;
  /** The API token that requested it, which narrows it too. */
  @Column('uuid', { nullable: true }) tokenId!: string | null;
  /** Encrypted, because a filter can quote clinical values. */
  @Column('text') sealedParameters!: string;
  @Column('text') status!: JobStatus;
  @Column('int') progress!: number;
  @Column('int') attempts!: number;
  /** When an unfinished job counts as lost, and is queued again. Its worker keeps moving this on. */
  @Column('timestamptz', { nullable: true }) leaseUntil!: Date | null;
  @Column('text', { nullable: true }) failure!: string | null;
  @Column('uuid', { nullable: true }) fileId!: string | null;
  @Column('timestamptz') createdAt!: Date;
  @Column('timestamptz', { nullable: true }) finishedAt!: Date | null;
}

@Entity('job_log_entries')
export class JobLogEntryEntity {
  @PrimaryColumn('uuid') jobId!: string;
  @PrimaryColumn('int') position!: number;
  @Column('timestamptz') at!: Date;
  @Column('text') level!: LogLevel;
  @Column('text') code!: string;
  @Column('text') message!: string;
}
