import { ArgsType, ID, Int } from 'type-graphql';
import {
  DATA_QUERY_STATUSES,
  EVENT_DATES,
  type DataQueryStatus,
  type EventDate,
} from '../../entities/enums.js';
import type { TimeOrder } from '../../loaders/core/filters.js';
import { Event } from '../casebooks/events.js';
import { Form } from '../casebooks/forms.js';
import { connectionOf, Node, PageArgs, Payload, TimeOrderEnum } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const DataQueryStatusEnum = defineEnum(
  'DataQueryStatus',
  'CLOSED_MODIFIED means that what the query is about changed after it was closed.',
  DATA_QUERY_STATUSES,
);

export const EventDateEnum = defineEnum('EventDate', "One of an event's dates.", EVENT_DATES);

@ObjectType('A question about clinical data, with its thread. It is as restricted as what it is about.', {
  implements: Node,
})
export class DataQuery {
  @Field(() => DataQueryStatusEnum, { guard: 'QUERY_VIEW', description: 'The status after the last entry.' })
  status!: DataQueryStatus;

  @Field(() => DateTime, { guard: 'QUERY_VIEW', description: 'When it was raised.' })
  openedAt!: Date;

  @Field(() => Event, {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The event that it lies in.',
  })
  event!: Event;

  @Field(() => Form, {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The form that it lies in.',
  })
  form!: Form | null;

  @Field(() => DateTime, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'When it was closed. Null while it is open.',
  })
  closedAt!: Date | null;

  @Field(() => Int, {
    guard: 'QUERY_VIEW',
    description: 'Whole days from raising it until it was closed, or until now.',
  })
  daysOpen!: number;

  @Field(() => EventDateEnum, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'The date that it is about, if it is not about a form.',
  })
  eventDate!: EventDate | null;
}

export const DataQueryConnection = connectionOf(DataQuery, 'QUERY_VIEW');

@ObjectType("One message in a query's thread.")
export class DataQueryEntry {
  @Field(() => DateTime, { guard: 'QUERY_VIEW', description: 'When it was written.' })
  at!: Date;

  @Field(() => DataQueryStatusEnum, {
    guard: 'QUERY_VIEW',
    description: 'The status that it gave the query.',
  })
  status!: DataQueryStatus;

  @Field(() => String, { guard: 'QUERY_VIEW', nullable: true, description: 'The message.' })
  text!: string | null;
}

@ObjectType('The result of a change to a query.')
export class DataQueryPayload extends Payload {
  @Field(() => DataQuery, { guard: 'SIGNED_IN', nullable: true, description: 'The query, after the change.' })
  dataQuery!: object | null;
}

@InputType('A remark on an item, a form or an event date. Give `formId` or `eventId`.')
export class AnnotationAddInput {
  @Optional(() => ID, 'The form that it is about.')
  formId?: string | null;

  @Optional(() => String, 'The item that it is about. If left out: the form as a whole.')
  itemOid?: string | null;

  @Optional(() => Int, 'The row of a repeating group.', 1)
  row?: number | null;

  @Optional(() => ID, 'The event whose date it is about.')
  eventId?: string | null;

  @Optional(() => EventDateEnum, 'Which date. If left out: the start.')
  eventDate?: EventDate | null;

  @Required(() => String, 'What you have to say.')
  text!: string;
}

@InputType('A question on an item, a form or an event date. Give `formId` or `eventId`.')
export class DataQueryOpenInput extends AnnotationAddInput {
  @Optional(() => ID, 'Who should answer: one of the `assignees`.')
  assigneeId?: string | null;

  @Optional(() => Boolean, 'Mails the assignee. The mail holds neither the text nor any value.')
  notify?: boolean | null;
}

@InputType("A message for a query's thread.")
export class DataQueryReplyInput {
  @Required(() => ID, 'The query.')
  dataQueryId!: string;

  @Required(() => String, 'The message.')
  text!: string;

  @Optional(() => ID, 'Hands the query to one of its `assignees`, or with null to nobody.')
  assigneeId?: string | null;

  @Optional(() => Boolean, 'Mails the assignee. The mail holds neither the text nor any value.')
  notify?: boolean | null;
}

@InputType('A query to close.')
export class DataQueryCloseInput {
  @Required(() => ID, 'The query.')
  dataQueryId!: string;

  @Optional(() => String, 'A closing remark.')
  text?: string | null;
}

@InputType('A query must match every part that is given.')
export class DataQueryFilter {
  @Optional(() => [DataQueryStatusEnum], 'With one of these statuses.')
  statuses?: DataQueryStatus[] | null;

  @Optional(() => [ID], 'At one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => ID, 'Of this participant.')
  participantId?: string | null;

  @Optional(() => String, 'On this form, in any event.')
  formOid?: string | null;

  @Optional(() => ID, 'Assigned to this user.')
  assigneeId?: string | null;

  @Optional(() => Boolean, 'Raised by a check, or by a user.')
  automatic?: boolean | null;

  @Optional(() => Int, 'Open for at least this many days.')
  minDaysOpen?: number | null;
}

@ArgsType()
export class DataQueryArgs extends PageArgs {
  @Optional(() => DataQueryFilter, 'Which queries.')
  filter?: DataQueryFilter | null;

  @Optional(() => TimeOrderEnum, 'By when they were raised: oldest first, if left out.')
  orderBy?: TimeOrder | null;
}

@ObjectType('The open queries of a certain age.')
export class DataQueryAgeBand {
  @Field(() => Int, { guard: 'QUERY_VIEW', description: 'Open for at least this many days.' })
  minDays!: number;

  @Field(() => Int, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'Open for at most this many days. Null in the last band.',
  })
  maxDays!: number | null;

  @Field(() => Int, { guard: 'QUERY_VIEW', description: 'How many there are.' })
  count!: number;
}
