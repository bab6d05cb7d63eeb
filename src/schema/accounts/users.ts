import { ArgsType, ID } from 'type-graphql';
import { defineConnection, PageArgs, Payload } from '../core/common.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { ProfileUpdateInput, User } from './accounts.js';

const guard = 'USER_LIST';

@ObjectType('A role that a user holds, at one site or in the whole environment.')
export class HeldRole {}

@ObjectType('A user with a role in an environment.')
class Member {
  @Field(() => User, { guard, description: 'The user.' })
  user!: object;

  @Field(() => [HeldRole], {
    guard,
    description: 'One study role, or one site role for each of their sites.',
  })
  roles!: object[];
}

export const MemberConnection = defineConnection(Member, guard);
export const UserConnection = defineConnection(User, guard);

@ArgsType()
export class UserArgs extends PageArgs {
  @Optional(() => String, 'Part of a username, a full name or an address. Case does not matter.')
  search?: string | null;
}

@InputType('Whom to invite, and to what.')
export class UserInviteInput {
  @Required(
    () => String,
    'The e-mail address to invite. If it already has an account, that account gets the role.',
  )
  email!: string;

  @Optional(() => String, 'The username, if a new account is created. It defaults to the e-mail address.')
  username?: string | null;

  @Optional(() => String, 'The full name, if a new account is created.')
  fullName?: string | null;

  @Optional(() => ID, 'The environment in which the user gets a role. An Admin may leave it out.')
  environmentId?: string | null;

  @Optional(() => ID, "The role to give, from the study's `roles`.")
  roleId?: string | null;

  @Optional(() => [ID], 'The sites of a site role.')
  siteIds?: string[] | null;

  @Optional(() => Boolean, 'Makes the new account an Admin.')
  admin?: boolean | null;
}

@InputType('A user.')
export class UserInput {
  @Required(() => ID, 'The user.')
  userId!: string;
}

@InputType('Changes to an account. A field that is left out keeps its value.')
export class UserUpdateInput extends ProfileUpdateInput {
  @Required(() => ID, 'The user.')
  userId!: string;

  @Optional(
    () => Boolean,
    'False deactivates the account and ends its sessions and API tokens. Only an Admin reactivates.',
  )
  active?: boolean | null;
}

@InputType('Whether a user is to be an Admin.')
export class UserAdminSetInput extends UserInput {
  @Required(() => Boolean, 'Whether the user is to be an Admin. The last active Admin cannot be demoted.')
  admin!: boolean;
}

@InputType('Roles to take from a user.')
export class UserRoleRemoveInput extends UserInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Optional(
    () => [ID],
    "The sites at which to remove the user's role. If left out, all their roles in the environment are removed.",
  )
  siteIds?: string[] | null;
}

@InputType('A role for a user. Study and site roles do not mix in one environment.')
export class UserRoleSetInput extends UserInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Required(() => ID, "The role to give, from the study's `roles`.")
  roleId!: string;

  @Optional(
    () => [ID],
    "The sites at which to give a site role. Roles at other sites are kept. It defaults to the user's current sites.",
  )
  siteIds?: string[] | null;
}

@ObjectType('The result of a change to a user.')
export class UserPayload extends Payload {
  @Field(() => User, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The user, if the caller may still list them.',
  })
  user!: object | null;
}
