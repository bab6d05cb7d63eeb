import { ACCOUNT_STATUSES, type AccountStatus } from '../../loaders/accounts/users.js';
import { Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

@ObjectType('An account.', { implements: Node })
export class User {
  @Field(() => String, { guard: 'SIGNED_IN', description: 'The name to sign in with.' })
  username!: string;
}

const Status = defineEnum(
  'AccountStatus',
  'An account is INVITED until its invitation is accepted.',
  ACCOUNT_STATUSES,
);

const guard = 'SIGNED_IN';

@ObjectType("An account's details, for its owner and for those who may list it.")
export class Account {
  @Field(() => String, { guard, nullable: true, description: 'Where its mail goes.' })
  email!: string | null;

  @Field(() => Status, { guard, description: 'Only an ACTIVE account can sign in.' })
  status!: AccountStatus;

  @Field(() => Boolean, { guard, description: 'Whether it is an Admin.' })
  admin!: boolean;

  @Field(() => Boolean, { guard, description: 'Whether signing in needs a code.' })
  mfaEnabled!: boolean;

  @Field(() => Boolean, {
    guard,
    description: 'Whether it is a service account, which acts only through API tokens.',
  })
  service!: boolean;

  @Field(() => Boolean, { guard, description: 'Whether it has a password to sign in and sign with.' })
  hasPassword!: boolean;

  @Field(() => Boolean, {
    guard,
    description: 'Whether it is linked to an identity at an OpenID Connect provider.',
  })
  oidcLinked!: boolean;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: 'From then on, signing in needs a new password.',
  })
  passwordExpiresAt!: Date | null;

  @Field(() => DateTime, { guard, nullable: true, description: 'When its latest open invitation ends.' })
  invitationExpiresAt!: Date | null;
}

@ObjectType('The caller, and the way in to everything that the caller can reach.')
export class Viewer {
  @Field(() => User, { guard: 'SIGNED_IN', description: "The caller's account." })
  user!: User;
}

@InputType('A username and password.')
class CredentialsInput {
  @Required(() => String, 'Case does not matter.')
  username!: string;

  @Required(() => String, "The account's password.")
  password!: string;
}

@InputType('A username and password, and what the account may need besides.')
export class LoginInput extends CredentialsInput {
  @Optional(() => String, 'After CODE_REQUIRED: a code from the authenticator, or a recovery code.')
  code?: string | null;

  @Optional(() => String, 'After PASSWORD_EXPIRED: the password to change to.')
  newPassword?: string | null;
}

@InputType('A field that is left out keeps its value.')
export class ProfileUpdateInput {
  @Optional(() => String, 'Signatures carry it. Null removes it.')
  fullName?: string | null;

  @Optional(
    () => String,
    'An account in use changes once the old address has approved, and the new one confirmed.',
  )
  email?: string | null;
}

@InputType("The first Admin's account.")
export class AdminSetupInput extends CredentialsInput {
  @Required(() => String, 'The part after # in the link that `trialgate serve` printed.')
  token!: string;
}

@InputType('Which sessions to end.')
export class LogoutInput {
  @Optional(() => Boolean, "End all the account's sessions, not only this one.", false)
  everywhere?: boolean | null;
}

@ObjectType('The result of signing in.')
export class LoginPayload extends Payload {
  @Field(() => String, {
    guard: 'PUBLIC',
    nullable: true,
    description: 'Send it as `Authorization: Bearer TOKEN`.',
  })
  token!: string | null;
}
