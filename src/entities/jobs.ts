import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { JobStatus, LogLevel } from './enums.js';

/** A row of `jobs`. */
export interface JobRow {
  id: string;
  kind: string;
  requesterId: string;
  /** The API token that requested the job, if any. The token's restrictions also apply to the job. */
  tokenId: string | null;
  /** Encrypted, because a filter can quote clinical values. */
  sealedParameters: string;
  status: JobStatus;
  progress: number;
  attempts: number;
  /** When an unfinished job is considered lost and is queued again. Its worker keeps extending the lease. */
  leaseUntil: Date | null;
  failure: string | null;
  fileId: string | null;
  createdAt: Date;
  finishedAt: Date | null;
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
