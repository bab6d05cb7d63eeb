import { Int } from 'type-graphql';
import { JOB_STATUSES, LOG_LEVELS, type JobStatus, type LogLevel } from '../../entities/enums.js';
import { JOB_KINDS } from '../../services/registry/job-kinds.js';
import { connectionOf, Node, Payload } from '../core/common.js';
import { defineEnum, Field, ObjectType } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const Kind = defineEnum(
  'JobKind',
  'What a job does.',
  JOB_KINDS.map(({ name }) => name),
  (name) => JOB_KINDS.find((kind) => kind.name === name)?.description,
);
export const JobStatusEnum = defineEnum(
  'JobStatus',
  'A job that is interrupted goes back to QUEUED.',
  JOB_STATUSES,
);

const guard = 'SIGNED_IN';

@ObjectType('Work in the background. Only its requester sees it, and it acts with their present rights.', {
  implements: Node,
})
export class Job {
  @Field(() => Kind, { guard, description: 'What it does.' })
  kind!: string;

  @Field(() => JobStatusEnum, { guard, description: 'Ask again until it is SUCCEEDED or FAILED.' })
  status!: JobStatus;

  @Field(() => Int, { guard, description: 'From 0 to 100.' })
  progress!: number;

  @Field(() => String, { guard, nullable: true, description: 'Why it failed, for people to read.' })
  failure!: string | null;

  @Field(() => DateTime, { guard, description: 'When it was requested.' })
  createdAt!: Date;

  @Field(() => DateTime, { guard, nullable: true, description: 'When it succeeded or failed.' })
  finishedAt!: Date | null;
}

export const JobConnection = connectionOf(Job, guard);

const Level = defineEnum('LogLevel', "How much an entry of a job's log matters.", LOG_LEVELS);

@ObjectType('Something that a job did or noticed. It quotes no clinical value.')
export class JobLogEntry {
  @Field(() => DateTime, { guard, description: 'When it was written.' })
  at!: Date;

  @Field(() => Level, { guard, description: 'How much it matters.' })
  level!: LogLevel;

  @Field(() => String, { guard, description: 'A stable name for what happened, for programs.' })
  code!: string;

  @Field(() => String, { guard, description: 'What happened, for people to read.' })
  message!: string;
}

export const JobLogEntryConnection = connectionOf(JobLogEntry, guard);

@ObjectType('The result of a request for background work.')
export class JobPayload extends Payload {
  @Field(() => Job, { guard, nullable: true, description: 'The job. Follow it with `node`.' })
  job!: object | null;
}
