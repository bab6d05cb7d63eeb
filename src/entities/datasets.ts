import { Column, Entity, PrimaryColumn, Unique } from 'typeorm';
import type { ExtractFormat } from '../formats/extracts/model.js';
import type { EventStatus, FormStatus, Frequency } from './enums.js';

/** Stored as JSON. A part that is left out selects everything. No part tests an item's value. */
export interface Selection {
  eventOids?: string[];
  formOids?: string[];
  /** Their forms are selected too, with these items alone. */
  items?: { formOid: string; itemOid: string }[];
  siteIds?: string[];
  participantStatuses?: string[];
  eventStatuses?: EventStatus[];
  formStatuses?: FormStatus[];
}

@Entity('datasets')
@Unique('datasets_name', ['environmentId', 'name', 'ownerId'])
export class DatasetEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') environmentId!: string;
  @Column('uuid') ownerId!: string;
  @Column('text') name!: string;
  /** The sites whose staff share it. Null when a study role made it, for everyone. */
  @Column('uuid', { array: true, nullable: true }) homeSiteIds!: string[] | null;
  @Column('text', { nullable: true }) description!: string | null;
  @Column('jsonb') selection!: Selection;
  @Column('boolean') removed!: boolean;
  @Column('int') version!: number;
}

@Entity('extracts')
export class ExtractEntity {
  /** Its file's. It goes when that does. */
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') datasetId!: string;
  @Column('int') datasetVersion!: number;
  @Column('text') format!: ExtractFormat;
  @Column('text') runnerName!: string;
  @Column('boolean') scheduled!: boolean;
  @Column('timestamptz') takenAt!: Date;
}

@Entity('extract_schedules')
export class ExtractScheduleEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') datasetId!: string;
  @Column('uuid') runnerId!: string;
  @Column('text') format!: ExtractFormat;
  @Column('text') frequency!: Frequency;
  /** Of the week, from Monday as 1, or of the month. */
  @Column('int', { nullable: true }) day!: number | null;
  /** hh:mm, in `timeZone`. */
  @Column('text') time!: string;
  @Column('text') timeZone!: string;
  @Column('int') retentionDays!: number;
  /** Null while it is paused. */
  @Column('timestamptz', { nullable: true }) nextRunAt!: Date | null;
}

/** It has a job, or the reason why none was started. */
@Entity('extract_schedule_runs')
export class ExtractScheduleRunEntity {
  @PrimaryColumn('uuid') scheduleId!: string;
  @PrimaryColumn('timestamptz') dueAt!: Date;
  @Column('uuid', { nullable: true }) jobId!: string | null;
  @Column('text', { nullable: true }) failure!: string | null;
}
