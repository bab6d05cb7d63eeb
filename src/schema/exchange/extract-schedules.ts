import { ID, Int } from 'type-graphql';
import { FREQUENCIES, type Frequency, type JobStatus } from '../../entities/enums.js';
import type { ExtractFormat } from '../../formats/extracts/model.js';
import { MAX_RETENTION_DAYS } from '../../services/extracts/schedules.js';
import { connectionOf, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { ExtractFormatEnum } from './extracts.js';
import { JobStatusEnum } from './jobs.js';

const guard = 'EXTRACT_SCHEDULE';

const FrequencyEnum = defineEnum('Frequency', 'How often a schedule runs.', FREQUENCIES);

const ABOUT = {
  format: 'The format of its extracts.',
  runAs:
    'The username of the user whose rights decide what its extracts hold. They need DATASET_RUN at each run.',
  frequency: 'How often it runs.',
  day: 'If weekly, from 1 for Monday to 7. If monthly, from 1 to 31, and a shorter month takes its last day.',
  time: 'The local time, as hh:mm.',
  timeZone: 'UTC, or an IANA name such as Europe/Vienna.',
  retentionDays: `For how many days each extract is kept, up to ${MAX_RETENTION_DAYS}.`,
};

@ObjectType('A dataset, as far as one who schedules extracts knows it.')
export class SchedulableDataset {
  @Field(() => String, { guard, description: "The dataset's name." })
  name!: string;

  @Field(() => String, { guard, description: 'The username of its maker.' })
  ownerName!: string;
}

@ObjectType('Makes extracts of a dataset at set times. It gives no access to them.', { implements: Node })
export class ExtractSchedule {
  @Field(() => SchedulableDataset, { guard, description: 'What it runs.' })
  dataset!: object;

  @Field(() => ExtractFormatEnum, { guard, description: ABOUT.format })
  format!: ExtractFormat;

  @Field(() => String, { guard, description: ABOUT.runAs })
  runAs!: string;

  @Field(() => FrequencyEnum, { guard, description: ABOUT.frequency })
  frequency!: Frequency;

  @Field(() => Int, { guard, nullable: true, description: ABOUT.day })
  day!: number | null;

  @Field(() => String, { guard, description: ABOUT.time })
  time!: string;

  @Field(() => String, { guard, description: ABOUT.timeZone })
  timeZone!: string;

  @Field(() => Int, { guard, description: ABOUT.retentionDays })
  retentionDays!: number;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: 'When it is next due. Null while it is paused.',
  })
  nextRunAt!: Date | null;
}

@ObjectType('What came of one date of a schedule.')
class ExtractScheduleRun {
  @Field(() => DateTime, { guard, description: 'When it was due.' })
  dueAt!: Date;

  @Field(() => JobStatusEnum, { guard, description: "Its job's status, or FAILED if none could be started." })
  status!: JobStatus;

  @Field(() => String, { guard, nullable: true, description: 'Why it failed, for people to read.' })
  failure!: string | null;
}

export const ExtractScheduleRunConnection = connectionOf(ExtractScheduleRun, guard);

@ObjectType('The result of a change to a schedule.')
export class ExtractSchedulePayload extends Payload {
  @Field(() => ExtractSchedule, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The schedule, after the change.',
  })
  schedule!: object | null;
}

@InputType('A new schedule.')
export class ExtractScheduleCreateInput {
  @Required(() => ID, 'One of `Environment.schedulableDatasets`.')
  datasetId!: string;

  @Required(() => ExtractFormatEnum, ABOUT.format)
  format!: ExtractFormat;

  @Required(() => String, ABOUT.runAs)
  runAs!: string;

  @Required(() => FrequencyEnum, ABOUT.frequency)
  frequency!: Frequency;

  @Optional(() => Int, ABOUT.day)
  day?: number | null;

  @Required(() => String, ABOUT.time)
  time!: string;

  @Required(() => String, ABOUT.timeZone)
  timeZone!: string;

  @Required(() => Int, ABOUT.retentionDays)
  retentionDays!: number;
}

@InputType('A schedule to delete.')
export class ExtractScheduleDeleteInput {
  @Required(() => ID, 'The schedule.')
  scheduleId!: string;
}

@InputType('What is left out stays as it is, but a new frequency needs its own day.')
export class ExtractScheduleUpdateInput extends ExtractScheduleDeleteInput {
  @Optional(() => ExtractFormatEnum, ABOUT.format)
  format?: ExtractFormat | null;

  @Optional(() => String, ABOUT.runAs)
  runAs?: string | null;

  @Optional(() => FrequencyEnum, ABOUT.frequency)
  frequency?: Frequency | null;

  @Optional(() => Int, ABOUT.day)
  day?: number | null;

  @Optional(() => String, ABOUT.time)
  time?: string | null;

  @Optional(() => String, ABOUT.timeZone)
  timeZone?: string | null;

  @Optional(() => Int, `${ABOUT.retentionDays} Earlier extracts keep their dates.`)
  retentionDays?: number | null;

  @Optional(() => Boolean, 'The dates that pass while it is paused are skipped.')
  paused?: boolean | null;
}
