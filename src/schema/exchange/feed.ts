import { ArgsType, ID } from 'type-graphql';
import { CHANGE_KINDS, RETENTION_DAYS, type ChangeKind } from '../../entities/changes.js';
import { PageArgs } from '../core/common.js';
import { defineEnum, Field, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const guard = 'PARTICIPANT_VIEW';

export const ChangeKindEnum = defineEnum('ChangeKind', 'The type of a record that changed.', CHANGE_KINDS);

export const FEED_DESCRIPTION = `The changes of the last ${RETENTION_DAYS} days that the caller may read. Its cursor never skips a commit.`;
const AT = 'When the change entered the feed, just after its commit.';

@ObjectType('Says that a record was added or changed, and not how.')
export class Change {
  @Field(() => ChangeKindEnum, { guard, description: "The record's type." })
  kind!: ChangeKind;

  @Field(() => ID, { guard, description: "The record's ID, for `node`." })
  recordId!: string;

  @Field(() => ID, { guard, description: 'The participant whose record it is.' })
  participantId!: string;

  @Field(() => DateTime, { guard, description: AT })
  at!: Date;
}

@ObjectType('A stretch of the change feed.')
export class ChangePage {
  @Field(() => [Change], { guard, description: 'The changes, oldest first.' })
  nodes!: Change[];

  @Field(() => String, { guard, description: 'Pass it as `after` next time, also if there were no changes.' })
  endCursor!: string;

  @Field(() => Boolean, { guard, description: 'Whether more changes are waiting.' })
  hasNextPage!: boolean;
}

@ObjectType('A change of a form.')
export class FormChange {
  @Field(() => DateTime, { guard: 'EVENT_VIEW', description: AT })
  at!: Date;
}

@ObjectType('A change of a query.')
export class DataQueryChange {
  @Field(() => DateTime, { guard: 'QUERY_VIEW', description: AT })
  at!: Date;
}

@ArgsType()
export class ChangeArgs extends PageArgs {
  @Optional(() => [ChangeKindEnum], 'Only these types of record.')
  kinds?: ChangeKind[] | null;
}

@ArgsType()
export class WatchArgs {
  @Required(() => ID, 'The environment to watch.')
  environmentId!: string;

  @Optional(() => ID, "Only in this participant's casebook.")
  participantId?: string | null;

  @Optional(() => ID, 'Only on this form.')
  formId?: string | null;

  @Optional(() => String, 'A cursor of an event or of the change feed. Without one, it starts now.')
  after?: string | null;
}

@ArgsType()
export class JobWatchArgs {
  @Optional(() => ID, 'Only this job. The subscription then ends with it.')
  jobId?: string | null;
}
