import { ArgsType, ID, Int } from 'type-graphql';
import {
  PARTICIPANT_ORDERS,
  type MatrixStatus,
  type ParticipantOrder,
  type ParticipantStatus,
} from '../../loaders/casebooks/participant-filter.js';
import { PageArgs } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { EventDefinition, EventStatusEnum } from './events.js';
import { ParticipantStatusEnum } from './participants.js';

const Order = defineEnum('ParticipantOrder', 'How participants are sorted.', PARTICIPANT_ORDERS);

@ObjectType(
  "One cell of the participant matrix: a participant's occurrences of one event, without the removed ones.",
)
export class EventSummary {
  @Field(() => EventDefinition, { guard: 'EVENT_VIEW', description: 'The event of the design.' })
  definition!: EventDefinition;

  @Field(() => EventStatusEnum, {
    guard: 'EVENT_VIEW',
    description: 'That of the least complete occurrence.',
  })
  status!: MatrixStatus;

  @Field(() => Int, { guard: 'EVENT_VIEW', description: 'The number of occurrences.' })
  count!: number;

  @Field(() => Boolean, { guard: 'EVENT_VIEW', description: 'Whether all are signed.' })
  signed!: boolean;

  @Field(() => Boolean, { guard: 'EVENT_VIEW', description: 'Whether all are locked.' })
  locked!: boolean;
}

@InputType('A column of the participant matrix, and the statuses wanted in it.')
class ParticipantEventFilter {
  @Required(() => ID, 'The event of the design.')
  definitionId!: string;

  @Required(() => [EventStatusEnum], 'Any of these.')
  statuses!: MatrixStatus[];
}

@InputType('A participant must match every part that is given.')
class ParticipantFilter {
  @Optional(() => String, 'A part of the participant ID, in any case.')
  search?: string | null;

  @Optional(() => [ID], 'At one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => [ParticipantStatusEnum], 'With one of these statuses.')
  statuses?: ParticipantStatus[] | null;

  @Optional(() => ParticipantEventFilter, 'With an event in a certain status.')
  event?: ParticipantEventFilter | null;
}

@ArgsType()
export class ParticipantArgs extends PageArgs {
  @Optional(() => ParticipantFilter, 'Which participants.')
  filter?: ParticipantFilter | null;

  @Optional(() => Order, 'By participant ID, if left out.')
  orderBy?: ParticipantOrder | null;
}
