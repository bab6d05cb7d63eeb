import { ID, Int } from 'type-graphql';
import { PARTICIPATE_STATUSES, type FormStatus } from '../../entities/enums.js';
import { DELIVERIES, type AccessCodeRequest } from '../../services/participate/invitations.js';
import { Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { FormCompleteInput, FormStatusEnum, ItemValueInput } from './forms.js';
import { ParticipantPayload } from './participants.js';

export const ParticipateStatusEnum = defineEnum(
  'ParticipateStatus',
  'CREATED: a code was handed over. INVITED: it was mailed. ACTIVE: it has been used. INACTIVE: access was ended.',
  PARTICIPATE_STATUSES,
);
const Delivery = defineEnum(
  'AccessCodeDelivery',
  'By e-mail to the contact address, or shown once to the caller.',
  DELIVERIES,
);

@ObjectType('A form as its participant sees it. It has no queries, and all its checks are strict.')
export class OwnForm {
  @Field(() => String, { guard: 'OWN_FORMS_READ', description: "The form's name." })
  name!: string;

  @Field(() => FormStatusEnum, {
    guard: 'OWN_FORMS_READ',
    description: 'A complete form takes no more changes from the participant.',
  })
  status!: FormStatus;

  @Field(() => Int, {
    guard: 'OWN_FORMS_READ',
    description: 'Rises with each change; pass it back as expectedVersion.',
  })
  version!: number;

  @Field(() => String, {
    guard: 'OWN_FORMS_READ',
    description: 'Identifies its wording; pass it back to consentSign.',
  })
  versionOid!: string;
}

@ObjectType('What a participant reaches with an access code.')
export class Participate {}

@ObjectType("The result of a change to a participant's own form.")
export class OwnFormPayload extends Payload {
  @Field(() => OwnForm, { guard: 'SIGNED_IN', nullable: true, description: 'The form, after the change.' })
  form!: object | null;
}

@ObjectType('The result of giving a participant an access code.')
export class ParticipantInvitationPayload extends ParticipantPayload {
  @Field(() => String, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'Shown once, and only for IN_CLINIC.',
  })
  accessCode!: string | null;
}

@InputType('A participant whose access is to end.')
export class ParticipantAccessInput {
  @Required(() => ID, 'The participant.')
  participantId!: string;
}

@InputType('A participant to give an access code.')
export class ParticipantInvitationInput extends ParticipantAccessInput {
  @Optional(() => Delivery, 'EMAIL, if left out.')
  delivery?: AccessCodeRequest['delivery'] | null;
}

@InputType("A participant's credentials.")
export class ParticipateLoginInput {
  @Required(() => String, 'Case, spaces and hyphens do not matter.')
  accessCode!: string;
}

@InputType('Answers to save. Items that are left out keep theirs.')
export class OwnFormSaveInput extends FormCompleteInput {
  @Required(() => [ItemValueInput], 'All are saved, or none.')
  values!: ItemValueInput[];
}

@InputType("A participant's signature.")
export class ConsentSignInput {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Required(() => Int, "The form's `version` that the participant read.")
  expectedVersion!: number;

  @Required(() => String, "The form's `versionOid` that the participant read.")
  versionOid!: string;

  @Required(() => String, 'Their participant ID.')
  participantLabel!: string;

  @Required(() => String, 'Their access code, entered again.')
  accessCode!: string;

  @Required(() => String, 'Their full name, as they sign it.')
  name!: string;
}
