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
import { defineConnection, Node, PageArgs, Payload, TimeOrderEnum } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const DataQueryStatusEnum = defineEnum(
  'DataQueryStatus',
  'The status of a query. CLOSED_MODIFIED means that the queried data changed after the query was closed, or were removed.',
  DATA_QUERY_STATUSES,
);

export const EventDateEnum = defineEnum('EventDate', "One of an event's dates.", EVENT_DATES);

@ObjectType(
  'A question about clinical data, with its thread. Reading it requires permission to read those data.',
  {
    implements: Node,
  },
)
export class DataQuery {
  @Field(() => DataQueryStatusEnum, {
    guard: 'QUERY_VIEW',
    description: "The query's current status, which its last entry set.",
  })
  status!: DataQueryStatus;

  @Field(() => DateTime, { guard: 'QUERY_VIEW', description: 'When the query was raised.' })
  openedAt!: Date;

  @Field(() => Event, {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The event that contains the queried data.',
  })
  event!: Event;

  @Field(() => Form, {
    guard: 'QUERY_VIEW_IN_RECORD',
    nullable: true,
    description: 'The form that contains the queried data. Null for a query on an event date.',
  })
  form!: Form | null;

  @Field(() => DateTime, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'When the query was closed. Null while it is open.',
  })
  closedAt!: Date | null;

  @Field(() => Int, {
    guard: 'QUERY_VIEW',
    description:
      'The number of whole days from when the query was raised until it was closed, or until now if it is open.',
  })
  daysOpen!: number;

  @Field(() => EventDateEnum, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'The event date that the query is about. Null for a query on a form or an item.',
  })
  eventDate!: EventDate | null;
}

export const DataQueryConnection = defineConnection(DataQuery, 'QUERY_VIEW');

@ObjectType("One message in a query's thread.")
export class DataQueryEntry {
  @Field(() => DateTime, { guard: 'QUERY_VIEW', description: 'When the entry was written.' })
  at!: Date;

  @Field(() => DataQueryStatusEnum, {
    guard: 'QUERY_VIEW',
    description: 'The status of the query after this entry.',
  })
  status!: DataQueryStatus;

  @Field(() => String, { guard: 'QUERY_VIEW', nullable: true, description: 'The text of the message.' })
  text!: string | null;
}

@ObjectType('The result of a change to a query.')
export class DataQueryPayload extends Payload {
  @Field(() => DataQuery, { guard: 'SIGNED_IN', nullable: true, description: 'The query, after the change.' })
  dataQuery!: object | null;
}

@InputType('An annotation on an item, a form or an event date. Give either `formId` or `eventId`.')
export class AnnotationAddInput {
  @Optional(() => ID, 'The ID of the form to comment on.')
  formId?: string | null;

  @Optional(
    () => String,
    'The OID of the item to comment on. If omitted, the comment is about the whole form.',
  )
  itemOid?: string | null;

  @Optional(() => Int, 'The row number, for an item in a repeating group.', 1)
  row?: number | null;

  @Optional(() => ID, 'The ID of the event, to comment on one of its dates.')
  eventId?: string | null;

  @Optional(() => EventDateEnum, 'The event date to comment on. The default is the start date.')
  eventDate?: EventDate | null;

  @Required(() => String, 'The text of the annotation or query.')
  text!: string;
}

@InputType('A query on an item, a form or an event date. Give either `formId` or `eventId`.')
export class DataQueryOpenInput extends AnnotationAddInput {
  @Optional(
    () => ID,
    'The ID of the user who should answer. It must be one of the `assignees` of the form or event.',
  )
  assigneeId?: string | null;

  @Optional(
    () => Boolean,
    'Whether to email the assignee. The email contains neither the text nor any value.',
  )
  notify?: boolean | null;
}

@InputType("A message for a query's thread.")
export class DataQueryReplyInput {
  @Required(() => ID, 'The ID of the query.')
  dataQueryId!: string;

  @Required(() => String, 'The text of the message.')
  text!: string;

  @Optional(
    () => ID,
    'Reassigns the query to one of its `assignees`. Null unassigns it, and omitting this keeps the assignee.',
  )
  assigneeId?: string | null;

  @Optional(
    () => Boolean,
    'Whether to email the assignee. The email contains neither the text nor any value.',
  )
  notify?: boolean | null;
}

@InputType('A query to close.')
export class DataQueryCloseInput {
  @Required(() => ID, 'The ID of the query.')
  dataQueryId!: string;

  @Optional(() => String, 'A message to add to the thread when closing the query.')
  text?: string | null;
}

@InputType('A filter for queries. A query must match every field that is given.')
export class DataQueryFilter {
  @Optional(() => [DataQueryStatusEnum], 'Only queries with one of these statuses.')
  statuses?: DataQueryStatus[] | null;

  @Optional(() => [ID], 'Only queries about participants at one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => ID, 'Only queries about this participant.')
  participantId?: string | null;

  @Optional(() => String, 'Only queries on the form with this OID, in any event.')
  formOid?: string | null;

  @Optional(() => ID, 'Only queries assigned to this user.')
  assigneeId?: string | null;

  @Optional(() => Boolean, 'If true, only queries raised by a check. If false, only the others.')
  automatic?: boolean | null;

  @Optional(() => Int, 'Only queries whose `daysOpen` is at least this number.')
  minDaysOpen?: number | null;
}

@ArgsType()
export class DataQueryArgs extends PageArgs {
  @Optional(() => DataQueryFilter, 'Includes only the queries that match this filter.')
  filter?: DataQueryFilter | null;

  @Optional(
    () => TimeOrderEnum,
    'The order of the queries, by when they were raised. The default is oldest first.',
  )
  orderBy?: TimeOrder | null;
}

@ObjectType('The number of open queries within a range of ages.')
export class DataQueryAgeBand {
  @Field(() => Int, { guard: 'QUERY_VIEW', description: 'The lowest age in this band, in days.' })
  minDays!: number;

  @Field(() => Int, {
    guard: 'QUERY_VIEW',
    nullable: true,
    description: 'The highest age in this band, in days. Null for the last band.',
  })
  maxDays!: number | null;

  @Field(() => Int, { guard: 'QUERY_VIEW', description: 'The number of open queries in this band.' })
  count!: number;
}
