import { ArgsType, ID } from 'type-graphql';
import type { Action } from '../../permissions/actions.js';
import { User } from '../accounts/accounts.js';
import { Payload } from '../core/common.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { ActionEnum } from './access.js';

// The fields that give these records decide on USER_LIST, for each place that they speak of.
const guard = 'SIGNED_IN';

@ArgsType()
export class AccessHoldersArgs {
  @Required(() => ActionEnum, 'The action in question.')
  action!: Action;

  @Required(() => ID, 'A study, or a record in one.')
  on!: string;

  @Optional(() => String, 'One item of the form that `on` names.')
  itemOid?: string | null;
}

@ObjectType('A user who can take an action on a record.')
export class AccessHolder {
  @Field(() => User, { guard, description: 'The user.' })
  user!: object;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'The role that allows it. Null when the account does.',
  })
  roleName!: string | null;

  @Field(() => String, { guard, description: 'The cell of the matrix that allows it, and its conditions.' })
  explanation!: string;
}

@ObjectType('What one user would gain and lose at one place, whatever the statuses and modules.')
export class AccessChange {
  @Field(() => User, { guard, description: 'The user.' })
  user!: object;

  @Field(() => String, {
    guard,
    nullable: true,
    description:
      'For a change to roles: on what has this tag. Null for untagged records, @contact for contact items.',
  })
  tag!: string | null;

  @Field(() => String, { guard, nullable: true, description: 'For a change to tags: in this event.' })
  eventOid!: string | null;

  @Field(() => String, { guard, nullable: true, description: 'For a change to tags: on this form.' })
  formOid!: string | null;

  @Field(() => String, { guard, nullable: true, description: 'For a change to tags: on this item alone.' })
  itemOid!: string | null;

  @Field(() => [ActionEnum], { guard, description: 'What would become allowed.' })
  gained!: Action[];

  @Field(() => [ActionEnum], { guard, description: 'What would be refused.' })
  lost!: Action[];
}

@ObjectType('What a change would do. Nothing was changed.')
class AccessPreview {
  @Field(() => [AccessChange], { guard, description: 'For the users whom the caller may list.' })
  changes!: object[];

  @Field(() => Boolean, {
    guard,
    description:
      "Whether it widens the caller's own access to Production data, so that someone else must make it.",
  })
  widensOwnAccess!: boolean;
}

@ObjectType('A preview, or the mistakes that the change would be refused for.')
export class AccessPreviewPayload extends Payload {
  @Field(() => AccessPreview, { guard, nullable: true, description: 'Who would gain and lose what.' })
  preview!: object | null;
}

@InputType('An environment to report on.')
export class AccessReportDownloadInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;
}

@InputType('Other tags for a form or an item of the live design.')
export class TagChangePreviewInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Required(() => String, 'The form.')
  formOid!: string;

  @Optional(() => String, "For a form's tag: in this event alone. If left out: in every event.")
  eventOid?: string | null;

  @Optional(() => String, 'One item of the form. If left out: the form itself.')
  itemOid?: string | null;

  @Required(() => [String], 'All the tags that it would have. A form takes one at most.')
  tags!: string[];
}
