import { ArgsType, ID } from 'type-graphql';
import type { Action } from '../../permissions/actions.js';
import { User } from '../accounts/accounts.js';
import { Payload } from '../core/common.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { ActionEnum } from './access.js';

// Sign-in is enough here: the fields that return these types check USER_LIST at each location that they report on.
const guard = 'SIGNED_IN';

@ArgsType()
export class AccessHoldersArgs {
  @Required(() => ActionEnum, 'The action to check.')
  action!: Action;

  @Required(() => ID, 'The ID of a study, or of a record in a study, to check the action on.')
  on!: string;

  @Optional(() => String, 'The OID of one item to check, when `on` is a form.')
  itemOid?: string | null;
}

@ObjectType('A user who can take an action on a record.')
export class AccessHolder {
  @Field(() => User, { guard, description: 'The user whose access is described.' })
  user!: object;

  @Field(() => String, {
    guard,
    nullable: true,
    description:
      "The role that allows the action. Null if the account needs no role for it, as with an Admin's actions.",
  })
  roleName!: string | null;

  @Field(() => String, {
    guard,
    description: 'An explanation of the matrix cell that allows the action, and its conditions.',
  })
  explanation!: string;
}

@ObjectType(
  'The actions that one user would gain and lose at one site or environment, ignoring statuses and modules.',
)
export class AccessChange {
  @Field(() => User, { guard, description: 'The user whose access is described.' })
  user!: object;

  @Field(() => String, {
    guard,
    nullable: true,
    description:
      'For a role change: the tag of the affected records. Null for untagged records, and @contact for contact items.',
  })
  tag!: string | null;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'For a tag change: the OID of the affected event.',
  })
  eventOid!: string | null;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'For a tag change: the OID of the affected form.',
  })
  formOid!: string | null;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'For a tag change that affects a single item: the OID of that item.',
  })
  itemOid!: string | null;

  @Field(() => [ActionEnum], { guard, description: 'The actions that would become allowed.' })
  gained!: Action[];

  @Field(() => [ActionEnum], { guard, description: 'The actions that would no longer be allowed.' })
  lost!: Action[];
}

@ObjectType('The effect that a change would have on access. Nothing was changed.')
class AccessPreview {
  @Field(() => [AccessChange], {
    guard,
    description: 'The changes in access, for the users whom the caller may list.',
  })
  changes!: object[];

  @Field(() => Boolean, {
    guard,
    description:
      "Whether the change would widen the caller's own access to Production data. If so, someone else must make it.",
  })
  widensOwnAccess!: boolean;
}

@ObjectType('A preview of a change, or the user errors that would prevent the change.')
export class AccessPreviewPayload extends Payload {
  @Field(() => AccessPreview, {
    guard,
    nullable: true,
    description: 'The access that users would gain and lose.',
  })
  preview!: object | null;
}

@InputType('The input for an access report on one environment.')
export class AccessReportDownloadInput {
  @Required(() => ID, "The environment's ID.")
  environmentId!: string;
}

@InputType('Proposed tags for a form or an item of the live design.')
export class TagChangePreviewInput {
  @Required(() => ID, "The environment's ID.")
  environmentId!: string;

  @Required(() => String, "The form's OID.")
  formOid!: string;

  @Optional(
    () => String,
    "The OID of the event in which the form's tag would change. If omitted, it changes in every event.",
  )
  eventOid?: string | null;

  @Optional(
    () => String,
    "The OID of the item whose tags would change. If omitted, the form's own tag changes.",
  )
  itemOid?: string | null;

  @Required(
    () => [String],
    'The complete list of tags that the form or item would have. A form can have at most one.',
  )
  tags!: string[];
}
