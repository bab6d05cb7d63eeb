import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { JobStatus, LogLevel } from './enums.js';

/** A row of `jobs`. */
export interface JobRow {
  id: string;
  kind: string;
  requesterId: string;
  /** The API token that requested it, which narrows it too. */
  tokenId: string | null;
  /** Encrypted, because a filter can quote clinical values. */
  sealedParameters: string;
  status: JobStatus;
  progress: number;
  attempts: number;
  /** When an unfinished job counts as lost, and is queued again. Its worker keeps moving this on. */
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
