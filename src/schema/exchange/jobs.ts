import { Int } from 'type-graphql';
import { JOB_STATUSES, LOG_LEVELS, type JobStatus, type LogLevel } from '../../entities/enums.js';
import { JOB_KINDS } from '../../services/registry/job-kinds.js';
import { defineConnection, Node, Payload } from '../core/common.js';
import { defineEnum, Field, ObjectType } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const JobKindEnum = defineEnum(
  'JobKind',
  'What a job does.',
  JOB_KINDS.map(({ name }) => name),
  (name) => JOB_KINDS.find((kind) => kind.name === name)?.description,
);
export const JobStatusEnum = defineEnum(
  'JobStatus',
  'The status of a job. An interrupted job goes back to QUEUED.',
  JOB_STATUSES,
);

const guard = 'SIGNED_IN';

@ObjectType('A background job. Only its requester sees it, and it acts with their current permissions.', {
  implements: Node,
})
export class Job {
  @Field(() => JobKindEnum, { guard, description: 'What the job does.' })
  kind!: string;

  @Field(() => JobStatusEnum, {
    guard,
    description: "The job's status. Poll until it is SUCCEEDED or FAILED.",
  })
  status!: JobStatus;

  @Field(() => Int, { guard, description: "The job's progress, from 0 to 100." })
  progress!: number;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'A human-readable explanation of why the job failed.',
  })
  failure!: string | null;

  @Field(() => DateTime, { guard, description: 'When the job was requested.' })
  createdAt!: Date;

  @Field(() => DateTime, { guard, nullable: true, description: 'When the job succeeded or failed.' })
  finishedAt!: Date | null;
}

export const JobConnection = defineConnection(Job, guard);

const LogLevelEnum = defineEnum('LogLevel', "The severity of an entry in a job's log.", LOG_LEVELS);

@ObjectType("An entry in a job's log. It never quotes clinical values.")
export class JobLogEntry {
  @Field(() => DateTime, { guard, description: 'When the entry was written.' })
  at!: Date;

  @Field(() => LogLevelEnum, { guard, description: "The entry's severity." })
  level!: LogLevel;

  @Field(() => String, { guard, description: 'A stable, machine-readable code for what happened.' })
  code!: string;

  @Field(() => String, { guard, description: 'A human-readable description of what happened.' })
  message!: string;
}

export const JobLogEntryConnection = defineConnection(JobLogEntry, guard);

@ObjectType('The result of a request for background work.')
export class JobPayload extends Payload {
  @Field(() => Job, { guard, nullable: true, description: 'The queued job. Poll it with `node`.' })
  job!: object | null;
}
