import { ArgsType, ID } from 'type-graphql';
import { CHANGE_KINDS, RETENTION_DAYS, type ChangeKind } from '../../entities/changes.js';
import { PageArgs } from '../core/common.js';
import { defineEnum, Field, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const guard = 'PARTICIPANT_VIEW';

export const ChangeKindEnum = defineEnum('ChangeKind', 'The type of a record that changed.', CHANGE_KINDS);

export const FEED_DESCRIPTION = `The changes of the last ${RETENTION_DAYS} days that the caller may read. Its cursor never skips a commit.`;
const AT_DESCRIPTION = 'When the change entered the feed, just after it was committed.';

@ObjectType('A notice that a record was added or changed. It does not say what changed.')
export class Change {
  @Field(() => ChangeKindEnum, { guard, description: "The record's type." })
  kind!: ChangeKind;

  @Field(() => ID, { guard, description: "The record's ID, which can be passed to `node`." })
  recordId!: string;

  @Field(() => ID, { guard, description: 'The ID of the participant that the record belongs to.' })
  participantId!: string;

  @Field(() => DateTime, { guard, description: AT_DESCRIPTION })
  at!: Date;
}

@ObjectType('A page of the change feed.')
export class ChangePage {
  @Field(() => [Change], { guard, description: 'The changes, oldest first.' })
  nodes!: Change[];

  @Field(() => String, {
    guard,
    description: 'The cursor to pass as `after` in the next request, even if this page is empty.',
  })
  endCursor!: string;

  @Field(() => Boolean, { guard, description: 'Whether more changes are waiting.' })
  hasNextPage!: boolean;
}

@ObjectType('A change of a form.')
export class FormChange {
  @Field(() => DateTime, { guard: 'EVENT_VIEW', description: AT_DESCRIPTION })
  at!: Date;
}

@ObjectType('A change of a query.')
export class DataQueryChange {
  @Field(() => DateTime, { guard: 'QUERY_VIEW', description: AT_DESCRIPTION })
  at!: Date;
}

@ArgsType()
export class ChangeArgs extends PageArgs {
  @Optional(() => [ChangeKindEnum], 'Returns only changes to these types of record.')
  kinds?: ChangeKind[] | null;
}

@ArgsType()
export class WatchArgs {
  @Required(() => ID, 'The environment to watch.')
  environmentId!: string;

  @Optional(() => ID, "Reports only changes in this participant's casebook.")
  participantId?: string | null;

  @Optional(() => ID, 'Reports only changes on this form.')
  formId?: string | null;

  @Optional(
    () => String,
    'The cursor to resume from, taken from a subscription event or the change feed. Without one, the subscription starts now.',
  )
  after?: string | null;
}

@ArgsType()
export class JobWatchArgs {
  @Optional(() => ID, 'Reports only this job. The subscription ends when the job finishes.')
  jobId?: string | null;
}
