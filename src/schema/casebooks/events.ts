import { ID, Int } from 'type-graphql';
import { EVENT_KINDS, type EventKind } from '../../domain/design/model.js';
import { EVENT_STATUSES, type EventStatus } from '../../entities/enums.js';
import type { MatrixStatus } from '../../loaders/casebooks/participant-filter.js';
import { Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { CalendarDate } from '../core/scalars.js';
import { Participant } from './participants.js';

export const EventKindEnum = defineEnum(
  'EventKind',
  'A visit has a date. A common event, such as an adverse event, needs none.',
  EVENT_KINDS,
);
export const EventStatusEnum = defineEnum(
  'EventStatus',
  'How far an event has come. NOT_SCHEDULED occurs only in the participant matrix.',
  ['NOT_SCHEDULED', ...EVENT_STATUSES],
);

@ObjectType("A form's place in an event of the published design.")
export class FormDefinition {
  @Field(() => String, { guard: 'EVENT_VIEW', description: "The form's identifier." })
  oid!: string;

  @Field(() => String, { guard: 'EVENT_VIEW', description: "The form's name." })
  name!: string;

  @Field(() => Boolean, {
    guard: 'EVENT_VIEW',
    description: 'Whether it must be complete before the event is signed.',
  })
  required!: boolean;

  @Field(() => Boolean, {
    guard: 'EVENT_VIEW',
    description: 'Whether it can occur more than once in one event.',
  })
  repeating!: boolean;

  @Field(() => Boolean, {
    guard: 'EVENT_VIEW',
    description: 'An archived form stays readable, and takes no changes.',
  })
  archived!: boolean;

  @Field(() => [String], {
    guard: 'EVENT_VIEW',
    description: 'Its active versions. The first is the default.',
  })
  versionOids!: string[];
}

@ObjectType('An event of the published design.', { implements: Node })
export class EventDefinition {
  @Field(() => String, { guard: 'EVENT_VIEW', description: "The definition's identifier in ODM files." })
  oid!: string;

  @Field(() => String, { guard: 'EVENT_VIEW', description: "The event's name." })
  name!: string;

  @Field(() => EventKindEnum, { guard: 'EVENT_VIEW', description: 'A visit or a common event.' })
  kind!: EventKind;

  @Field(() => Boolean, {
    guard: 'EVENT_VIEW',
    description: 'Whether a participant can have it more than once.',
  })
  repeating!: boolean;
}

@ObjectType('One occurrence of an event for one participant.', { implements: Node })
export class Event {
  @Field(() => Participant, { guard: 'PARTICIPANT_VIEW', nullable: true, description: 'Whose event it is.' })
  participant!: Participant;

  @Field(() => Int, { guard: 'EVENT_VIEW', description: 'Which occurrence of its definition it is, from 1.' })
  repeat!: number;

  @Field(() => EventStatusEnum, { guard: 'EVENT_VIEW', description: 'How far it has come.' })
  status!: EventStatus;

  @Field(() => CalendarDate, { guard: 'EVENT_VIEW', nullable: true, description: 'The day it starts.' })
  startDate!: string | null;

  @Field(() => CalendarDate, { guard: 'EVENT_VIEW', nullable: true, description: 'The day it ends.' })
  endDate!: string | null;

  @Field(() => Boolean, {
    guard: 'EVENT_VIEW',
    description: 'A locked event takes no changes to its data or queries.',
  })
  locked!: boolean;

  @Field(() => Boolean, { guard: 'EVENT_VIEW', description: 'A removed event can be read, but not changed.' })
  removed!: boolean;

  @Field(() => Boolean, {
    guard: 'EVENT_VIEW',
    description: 'Whether a signature covers its present content.',
  })
  signed!: boolean;

  @Field(() => Int, {
    guard: 'EVENT_VIEW',
    description: 'Rises with each change to the event or its forms; pass it back to sign.',
  })
  version!: number;
}

@ObjectType('The result of a change to an event.')
export class EventPayload extends Payload {
  @Field(() => Event, { guard: 'SIGNED_IN', nullable: true, description: 'The event, after the change.' })
  event!: object | null;
}

@InputType('An event to schedule.')
export class EventScheduleInput {
  @Required(() => ID, 'The participant.')
  participantId!: string;

  @Required(() => ID, 'One of `Environment.eventDefinitions`.')
  definitionId!: string;

  @Required(() => CalendarDate, 'The day it starts.')
  startDate!: string;

  @Optional(() => CalendarDate, 'The day it ends.')
  endDate?: string | null;
}

@InputType('An event to lock or unlock.')
export class EventLockInput {
  @Required(() => ID, 'The event.')
  eventId!: string;

  @Optional(() => String, 'Why. It goes into the audit trail.')
  reason?: string | null;
}

@InputType('A date that is left out stays. Null clears it.')
export class EventDatesUpdateInput {
  @Required(() => ID, 'The event.')
  eventId!: string;

  @Optional(() => CalendarDate, 'The day it starts. A visit must have one.')
  startDate?: string | null;

  @Optional(() => CalendarDate, 'The day it ends.')
  endDate?: string | null;

  @Optional(() => Int, 'The `version` that was read. If the record has changed since, nothing is written.')
  expectedVersion?: number | null;

  @Optional(() => String, 'Needed for a completed event.')
  reasonForChange?: string | null;
}

@InputType('A new status for an event.')
export class EventStatusChangeInput {
  @Required(() => ID, 'The event.')
  eventId!: string;

  @Required(() => EventStatusEnum, 'The new status.')
  status!: MatrixStatus;

  @Optional(() => Int, 'The `version` that was read. If the record has changed since, nothing is written.')
  expectedVersion?: number | null;

  @Optional(() => String, 'Why. It goes into the audit trail. Reopening a completed event needs one.')
  reason?: string | null;
}

@InputType('An event to remove or restore.')
export class EventRemovalInput {
  @Required(() => ID, 'The event.')
  eventId!: string;

  @Required(() => String, 'Why. It goes into the audit trail.')
  reason!: string;
}
