import { ID, Int } from 'type-graphql';
import { PARTICIPANT_STATUSES } from '../../loaders/casebooks/participant-filter.js';
import { defineConnection, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

export const ParticipantStatusEnum = defineEnum(
  'ParticipantStatus',
  "The status of a participant. A change to a signed casebook's content makes it AVAILABLE again.",
  PARTICIPANT_STATUSES,
);

@ObjectType('A person enrolled in a study.', { implements: Node })
export class Participant {
  @Field(() => String, { guard: 'PARTICIPANT_VIEW', description: 'The participant ID that staff see.' })
  label!: string;

  @Field(() => Boolean, {
    guard: 'PARTICIPANT_VIEW',
    description: "Whether the study's template generated the participant ID.",
  })
  labelGenerated!: boolean;

  @Field(() => Int, {
    guard: 'PARTICIPANT_VIEW',
    description:
      'A counter that increases with each change to the casebook. Pass it as `expectedVersion` to sign.',
  })
  version!: number;
}

export const ParticipantConnection = defineConnection(Participant, 'PARTICIPANT_VIEW');

@ObjectType("A participant's contact details. They are encrypted at rest.")
export class Contact {
  @Field(() => String, { guard: 'CONTACT_MANAGE', nullable: true, description: 'The given name.' })
  firstName?: string;

  @Field(() => String, { guard: 'CONTACT_MANAGE', nullable: true, description: 'The family name.' })
  lastName?: string;

  @Field(() => String, { guard: 'CONTACT_MANAGE', nullable: true, description: 'The e-mail address.' })
  email?: string;

  @Field(() => String, { guard: 'CONTACT_MANAGE', nullable: true, description: 'The mobile number.' })
  mobile?: string;
}

@ObjectType("A participant's events and their forms.")
export class Casebook {}

@ObjectType('The result of a change to a participant.')
export class ParticipantPayload extends Payload {
  @Field(() => Participant, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The participant, after the change.',
  })
  participant!: object | null;
}

@InputType('A participant to enrol.')
export class ParticipantAddInput {
  @Required(() => ID, 'The ID of the site to enrol at.')
  siteId!: string;

  @Optional(
    () => String,
    'The participant ID: at most 30 characters, and unique in the environment. Leave it out if the study generates IDs.',
  )
  label?: string | null;
}

@InputType('New contact details. An omitted field is unchanged, and null clears it.')
export class ParticipantContactUpdateInput {
  @Required(() => ID, "The ID of the participant's record.")
  participantId!: string;

  @Optional(() => String, 'The given name.')
  firstName?: string | null;

  @Optional(() => String, 'The family name.')
  lastName?: string | null;

  @Optional(() => String, 'The e-mail address.')
  email?: string | null;

  @Optional(() => String, 'The mobile number.')
  mobile?: string | null;
}

@InputType('A move to another site.')
export class ParticipantReassignInput {
  @Required(() => ID, "The ID of the participant's record.")
  participantId!: string;

  @Required(() => ID, 'The ID of the site to move to.')
  siteId!: string;

  @Required(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason!: string;
}

@InputType('A new participant ID.')
export class ParticipantLabelUpdateInput {
  @Required(() => ID, "The ID of the participant's record.")
  participantId!: string;

  @Required(() => String, 'The new participant ID: at most 30 characters, and unique in the environment.')
  label!: string;

  @Optional(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason?: string | null;
}

@InputType('A participant to remove or restore.')
export class ParticipantRemovalInput {
  @Required(() => ID, "The ID of the participant's record.")
  participantId!: string;

  @Required(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason!: string;
}
