import { ID, Int } from 'type-graphql';
import { FREQUENCIES, type Frequency, type JobStatus } from '../../entities/enums.js';
import type { ExtractFormat } from '../../formats/extracts/model.js';
import { MAX_RETENTION_DAYS } from '../../services/extracts/schedules.js';
import { defineConnection, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { ExtractFormatEnum } from './extracts.js';
import { JobStatusEnum } from './jobs.js';

const guard = 'EXTRACT_SCHEDULE';

const FrequencyEnum = defineEnum('Frequency', 'How often a schedule runs.', FREQUENCIES);

const DESCRIPTIONS = {
  format: "The format of the schedule's extracts.",
  runAs:
    'The username of the user whose permissions determine what the extracts contain. They need DATASET_RUN at each run.',
  frequency: 'How often the schedule runs.',
  day: 'The day to run on: 1 (Monday) to 7 if weekly, or 1 to 31 if monthly. A shorter month uses its last day.',
  time: 'The local time to run at, as hh:mm.',
  timeZone: 'The time zone: UTC, or an IANA name such as Europe/Vienna.',
  retentionDays: `The number of days that each extract is kept, up to ${MAX_RETENTION_DAYS}.`,
};

@ObjectType('The details of a dataset that a user who schedules extracts may see.')
export class SchedulableDataset {
  @Field(() => String, { guard, description: "The dataset's name." })
  name!: string;

  @Field(() => String, { guard, description: "The username of the dataset's creator." })
  ownerName!: string;
}

@ObjectType(
  'A schedule that generates extracts of a dataset at set times. It gives no access to the extracts.',
  { implements: Node },
)
export class ExtractSchedule {
  @Field(() => SchedulableDataset, { guard, description: 'The dataset that the schedule runs.' })
  dataset!: object;

  @Field(() => ExtractFormatEnum, { guard, description: DESCRIPTIONS.format })
  format!: ExtractFormat;

  @Field(() => String, { guard, description: DESCRIPTIONS.runAs })
  runAs!: string;

  @Field(() => FrequencyEnum, { guard, description: DESCRIPTIONS.frequency })
  frequency!: Frequency;

  @Field(() => Int, { guard, nullable: true, description: DESCRIPTIONS.day })
  day!: number | null;

  @Field(() => String, { guard, description: DESCRIPTIONS.time })
  time!: string;

  @Field(() => String, { guard, description: DESCRIPTIONS.timeZone })
  timeZone!: string;

  @Field(() => Int, { guard, description: DESCRIPTIONS.retentionDays })
  retentionDays!: number;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: 'When the next run is due. Null while the schedule is paused.',
  })
  nextRunAt!: Date | null;
}

@ObjectType('One run of a schedule.')
class ExtractScheduleRun {
  @Field(() => DateTime, { guard, description: 'When the run was due.' })
  dueAt!: Date;

  @Field(() => JobStatusEnum, {
    guard,
    description: "The status of the run's job, or FAILED if no job could be started.",
  })
  status!: JobStatus;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'A human-readable explanation of why the run failed.',
  })
  failure!: string | null;
}

export const ExtractScheduleRunConnection = defineConnection(ExtractScheduleRun, guard);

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
  @Required(() => ID, 'The dataset to run, from `Environment.schedulableDatasets`.')
  datasetId!: string;

  @Required(() => ExtractFormatEnum, DESCRIPTIONS.format)
  format!: ExtractFormat;

  @Required(() => String, DESCRIPTIONS.runAs)
  runAs!: string;

  @Required(() => FrequencyEnum, DESCRIPTIONS.frequency)
  frequency!: Frequency;

  @Optional(() => Int, DESCRIPTIONS.day)
  day?: number | null;

  @Required(() => String, DESCRIPTIONS.time)
  time!: string;

  @Required(() => String, DESCRIPTIONS.timeZone)
  timeZone!: string;

  @Required(() => Int, DESCRIPTIONS.retentionDays)
  retentionDays!: number;
}

@InputType('A schedule to delete.')
export class ExtractScheduleDeleteInput {
  @Required(() => ID, "The schedule's ID.")
  scheduleId!: string;
}

@InputType(
  'Changes to a schedule. Omitted fields are unchanged, except that changing `frequency` resets `day`.',
)
export class ExtractScheduleUpdateInput extends ExtractScheduleDeleteInput {
  @Optional(() => ExtractFormatEnum, DESCRIPTIONS.format)
  format?: ExtractFormat | null;

  @Optional(() => String, DESCRIPTIONS.runAs)
  runAs?: string | null;

  @Optional(() => FrequencyEnum, DESCRIPTIONS.frequency)
  frequency?: Frequency | null;

  @Optional(() => Int, DESCRIPTIONS.day)
  day?: number | null;

  @Optional(() => String, DESCRIPTIONS.time)
  time?: string | null;

  @Optional(() => String, DESCRIPTIONS.timeZone)
  timeZone?: string | null;

  @Optional(() => Int, `${DESCRIPTIONS.retentionDays} Existing extracts keep their expiry dates.`)
  retentionDays?: number | null;

  @Optional(() => Boolean, 'Whether the schedule is paused. Runs that fall due during a pause are skipped.')
  paused?: boolean | null;
}
