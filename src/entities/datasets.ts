import { Column, Entity, PrimaryColumn, Unique } from 'typeorm';
import type { ExtractFormat } from '../formats/extracts/model.js';
import type { EventStatus, FormStatus, Frequency } from './enums.js';

/** What a dataset includes, stored as JSON. An omitted field selects everything. No field filters on item values. */
export interface Selection {
  eventOids?: string[];
  formOids?: string[];
  /** Individual items. Their forms are selected too, but with only these items. */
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
  /** The sites whose staff share the dataset. Null if a study role created it, which shares it with everyone. */
  @Column('uuid', { array: true, nullable: true }) homeSiteIds!: string[] | null;
  @Column('text', { nullable: true }) description!: string | null;
  @Column('jsonb') selection!: Selection;
  @Column('boolean') removed!: boolean;
  @Column('int') version!: number;
}

@Entity('extracts')
export class ExtractEntity {
  /** The ID of the extract's file. The extract is deleted with that file. */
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
  /** The day of the week (1 is Monday) or of the month, depending on `frequency`. */
  @Column('int', { nullable: true }) day!: number | null;
  /** hh:mm, in `timeZone`. */
  @Column('text') time!: string;
  @Column('text') timeZone!: string;
  @Column('int') retentionDays!: number;
  /** Null while the schedule is paused. */
  @Column('timestamptz', { nullable: true }) nextRunAt!: Date | null;
}

/** One run of a schedule. It has either a job, or a `failure` that says why no job was started. */
@Entity('extract_schedule_runs')
export class ExtractScheduleRunEntity {
  @PrimaryColumn('uuid') scheduleId!: string;
  @PrimaryColumn('timestamptz') dueAt!: Date;
  @Column('uuid', { nullable: true }) jobId!: string | null;
  @Column('text', { nullable: true }) failure!: string | null;
}
