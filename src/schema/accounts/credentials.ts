import { Payload } from '../core/common.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const PRESENT_PASSWORD = 'The present password. A wrong one counts towards the lock-out.';
const FRESH_ID_TOKEN = 'an ID token from a new authentication at the OpenID Connect provider.';

@InputType('A password or an ID token.')
export class ReauthenticationInput {
  @Optional(() => String, PRESENT_PASSWORD)
  password?: string | null;

  @Optional(() => String, `In place of the password: ${FRESH_ID_TOKEN}`)
  idToken?: string | null;
}

@InputType('A username and password, or an ID token.')
export class SignerInput extends ReauthenticationInput {
  @Optional(() => String, "With a password: the caller's own, entered again.")
  username?: string | null;
}

@InputType('Proof that the caller is at the keyboard.')
export class MfaEnrolInput extends ReauthenticationInput {}

@InputType('The password, which stays a way in.')
export class OidcUnlinkInput {
  @Required(() => String, PRESENT_PASSWORD)
  password!: string;
}

@InputType("The account's password, and an identity at the provider.")
export class OidcLinkInput extends OidcUnlinkInput {
  @Required(() => String, `The identity: ${FRESH_ID_TOKEN}`)
  idToken!: string;
}

@InputType('An ID token, and what the account may need besides.')
export class OidcLoginInput {
  @Required(() => String, "From the provider's authorization-code flow. It is good once.")
  idToken!: string;

  @Optional(() => String, 'After CODE_REQUIRED: a code from the authenticator, or a recovery code.')
  code?: string | null;
}

@InputType('The present password and a new one.')
export class PasswordChangeInput {
  @Required(() => String, PRESENT_PASSWORD)
  password!: string;

  @Required(() => String, 'At least 12 characters, and not the present one.')
  newPassword!: string;
}

@InputType('A code from the authenticator that is being enrolled.')
export class MfaConfirmInput {
  @Required(() => String, 'Six digits.')
  code!: string;
}

@InputType('Both factors.')
export class MfaChangeInput extends ReauthenticationInput {
  @Required(() => String, 'A code from the authenticator, or a recovery code.')
  code!: string;
}

@InputType('Whose password to reset.')
export class PasswordResetRequestInput {
  @Required(() => String, "The account's address.")
  email!: string;
}

@InputType('A link that was mailed.')
export class LinkInput {
  @Required(() => String, 'The part of the link after the #.')
  token!: string;
}

@InputType('A link that was mailed, and a password or an ID token.')
export class LinkPasswordInput extends LinkInput {
  @Optional(() => String, 'The password that the mail asks for.')
  password?: string | null;

  @Optional(() => String, `In place of the password, except for a reset: ${FRESH_ID_TOKEN}`)
  idToken?: string | null;
}

@ObjectType("A new authenticator's secret. It is shown this once.")
class MfaEnrolment {
  @Field(() => String, { guard: 'SIGNED_IN', description: 'In Base32, to type into an authenticator app.' })
  secret!: string;

  @Field(() => String, {
    guard: 'SIGNED_IN',
    description: 'The same as an otpauth URI, to show as a QR code.',
  })
  uri!: string;
}

@ObjectType('The result of starting to enrol an authenticator.')
export class MfaEnrolmentPayload extends Payload {
  @Field(() => MfaEnrolment, { guard: 'SIGNED_IN', nullable: true, description: 'Go on with `mfaConfirm`.' })
  enrolment!: object | null;
}

@ObjectType('New recovery codes. They are shown this once.')
export class RecoveryCodesPayload extends Payload {
  @Field(() => [String], {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'Each stands in for a code, once.',
  })
  recoveryCodes!: string[] | null;
}
