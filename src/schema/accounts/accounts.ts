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
  'The status of an account. It is INVITED until its invitation is accepted.',
  ACCOUNT_STATUSES,
);

const guard = 'SIGNED_IN';

@ObjectType("An account's details, for its owner and for those who may list it.")
export class Account {
  @Field(() => String, { guard, nullable: true, description: "The account's e-mail address." })
  email!: string | null;

  @Field(() => Status, { guard, description: "The account's status. Only an ACTIVE account can sign in." })
  status!: AccountStatus;

  @Field(() => Boolean, { guard, description: 'Whether the account is an Admin.' })
  admin!: boolean;

  @Field(() => Boolean, { guard, description: 'Whether signing in needs a code from an authenticator.' })
  mfaEnabled!: boolean;

  @Field(() => Boolean, {
    guard,
    description: 'Whether this is a service account, which acts only through API tokens.',
  })
  service!: boolean;

  @Field(() => Boolean, {
    guard,
    description: 'Whether the account has a password, for signing in and for signatures.',
  })
  hasPassword!: boolean;

  @Field(() => Boolean, {
    guard,
    description: 'Whether the account is linked to an identity at an OpenID Connect provider.',
  })
  oidcLinked!: boolean;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: 'When the password expires. After that, signing in needs a new password.',
  })
  passwordExpiresAt!: Date | null;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: "When the account's latest open invitation expires.",
  })
  invitationExpiresAt!: Date | null;
}

@ObjectType('The caller, and the starting point for everything that the caller can access.')
export class Viewer {
  @Field(() => User, { guard: 'SIGNED_IN', description: "The caller's account." })
  user!: User;
}

@InputType('A username and password.')
class CredentialsInput {
  @Required(() => String, "The account's username. Case does not matter.")
  username!: string;

  @Required(() => String, "The account's password.")
  password!: string;
}

@InputType('A username and password, with a code or a new password if the account needs one.')
export class LoginInput extends CredentialsInput {
  @Optional(
    () => String,
    'A code from the authenticator, or a recovery code. Send it after a CODE_REQUIRED error.',
  )
  code?: string | null;

  @Optional(() => String, 'The password to change to. Send it after a PASSWORD_EXPIRED error.')
  newPassword?: string | null;
}

@InputType("Changes to the caller's profile. A field that is left out keeps its value.")
export class ProfileUpdateInput {
  @Optional(() => String, "The user's full name, which appears on signatures. Null removes it.")
  fullName?: string | null;

  @Optional(
    () => String,
    'The new e-mail address. For an account in use, it applies once the old address has approved it and the new one has confirmed it.',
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
    description: 'The session token. Send it as `Authorization: Bearer TOKEN`.',
  })
  token!: string | null;
}
